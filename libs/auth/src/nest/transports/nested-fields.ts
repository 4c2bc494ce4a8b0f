import type { Type } from '@nestjs/common';
import { MetadataScanner } from '@nestjs/core';
import { ConfigError } from '../../support/options.js';
import { abilitiesOn } from '../abilities.decorator.js';
import { LibraryGuard, RouteGuard } from '../auth.guards.js';
import { usesGuard } from '../global.guard.js';

/** Where `@ResolveField()` and `@ResolveReference()` keep their metadata. */
const NESTED = ['graphql:resolve_property', 'graphql:resolve_reference'];

/**
 * Nest skips the guards and interceptors of a nested field unless `fieldResolverEnhancers` names them,
 * which would leave open a field that looks closed. Those of a class are there for its root fields.
 */
export function checkNestedFields(classes: readonly Type[], enhancers: readonly string[]): void {
  const scanner = new MetadataScanner();
  for (const type of classes) {
    for (const method of scanner.getAllMethodNames(type.prototype as object)) {
      const handler = Reflect.get(type.prototype as object, method) as object;
      if (!NESTED.some((key) => Reflect.getMetadata(key, handler))) continue;
      const missing = missingEnhancer(type, handler, enhancers);
      if (missing === undefined) continue;
      throw new ConfigError(
        `Nest would not protect the field ${type.name}.${method}. Add '${missing}' to ` +
          '"fieldResolverEnhancers" of GraphQLModule.',
      );
    }
  }
}

function missingEnhancer(
  type: Type,
  handler: object,
  enhancers: readonly string[],
): string | undefined {
  const guardsRun = enhancers.includes('guards');
  if (!guardsRun && usesGuard(handler, LibraryGuard)) return 'guards';
  if (abilitiesOn(handler).length === 0 || enhancers.includes('interceptors')) return undefined;
  const guardChecks = guardsRun && [handler, type].some((each) => usesGuard(each, RouteGuard));
  return guardChecks ? undefined : 'interceptors';
}
