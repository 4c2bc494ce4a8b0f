import type { ModulesContainer } from '@nestjs/core';
import type { AuthManager } from '../../core/auth-manager.js';
import { AuthError } from '../../core/errors.js';
import { markWithManager } from '../http-platform.js';
import type { FieldAuth } from './field-auth.js';
import { EVENT, FIELD, WATCHED, type ResolveContext, type ResolveInfo } from './field-scope.js';

type Resolver = (
  source: unknown,
  args: unknown,
  context: ResolveContext,
  info: ResolveInfo,
) => unknown;

interface Schema {
  getTypeMap(): Record<
    string,
    { getFields?(): Record<string, { resolve?: Resolver; subscribe?: Resolver }> }
  >;
}

/**
 * Wraps the resolvers of each GraphQL schema of the app. A guard cannot see what a resolver returns,
 * and a global interceptor would slow every HTTP route.
 */
export function prepareSchemas(modules: ModulesContainer, manager: AuthManager): void {
  for (const schema of schemasOf(modules)) {
    markWithManager(schema, manager);
    for (const [name, type] of Object.entries(schema.getTypeMap())) {
      // The introspection types are shared by the whole process.
      if (name.startsWith('__')) continue;
      for (const field of Object.values(type.getFields?.() ?? {})) {
        field.resolve &&= withCodes(field.resolve);
        field.subscribe &&= withCodes(watched(field.subscribe));
      }
    }
  }
}

function schemasOf(modules: ModulesContainer): Set<Schema> {
  const schemas = new Set<Schema>();
  for (const { providers } of modules.values()) {
    for (const { name, instance } of providers.values()) {
      if (name !== 'GraphQLSchemaHost') continue;
      try {
        schemas.add((instance as { schema: Schema }).schema);
      } catch {
        // A gateway of a federation has no schema of its own.
      }
    }
  }
  return schemas;
}

/** Apollo would replace the code of an HttpException, with INTERNAL_SERVER_ERROR for a 429. */
function throwWithCode(error: unknown): never {
  if (!(error instanceof AuthError)) throw error;
  const retryAfter = error.headers['Retry-After'];
  const extensions = {
    code: error.code,
    statusCode: error.getStatus(),
    ...(retryAfter && { retryAfter: Number(retryAfter) }),
  };
  throw Object.assign(new Error(error.message, { cause: error }), { extensions });
}

function withCodes(resolve: Resolver): Resolver {
  return (source, args, context, info) => {
    const result = resolve(source, args, context, info);
    return result instanceof Promise ? result.catch(throwWithCode) : result;
  };
}

function watched(subscribe: Resolver): Resolver {
  return async (source, args, context, info) => {
    info.path[WATCHED] = true;
    const events = (await subscribe(source, args, context, info)) as AsyncIterable<unknown> | null;
    const auth = info.path[FIELD];
    if (!auth || !events?.[Symbol.asyncIterator]) return events;
    return whileLoggedIn(events[Symbol.asyncIterator](), auth, context);
  };
}

/** Not a generator, whose `return` would wait for the next event and so leak the subscription. */
function whileLoggedIn(
  events: AsyncIterator<unknown>,
  auth: FieldAuth,
  context: ResolveContext,
): AsyncIterableIterator<unknown> {
  const stop = async (): Promise<IteratorResult<unknown>> =>
    (await events.return?.()) ?? { done: true, value: undefined };
  return {
    async next() {
      const event = await events.next();
      if (event.done) return event;
      try {
        context[EVENT] = await auth.renewed();
        return event;
      } catch (error) {
        await stop().catch(() => null);
        return throwWithCode(error);
      }
    },
    return: stop,
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
