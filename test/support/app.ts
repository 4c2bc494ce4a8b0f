import 'reflect-metadata';
import { createHash } from 'node:crypto';
import { Injectable, Module, type INestApplication, type ModuleMetadata } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { AuthModule, OnAuthEvent, type AuthEvent, type AuthModuleOptions } from 'nestjs-heirloom';
import { inMemoryUsers } from 'nestjs-heirloom/testing';
import supertest from 'supertest';
import { onTestFinished } from 'vitest';

export const SECRET = 'a-secret-for-tests-of-32-bytes-or-more';
export const PLATFORM = process.env.TEST_PLATFORM === 'fastify' ? 'fastify' : 'express';

export const md5 = (text: string) => createHash('md5').update(text).digest('hex');

export const ALICE = { username: 'alice@example.com', password: 'alice-password' };
export const BOB = { username: 'bob@example.com', password: 'bob-password' };

/** Alice and Bob, with md5 hashes. */
export function someUsers() {
  return inMemoryUsers(
    [ALICE, BOB].map(({ username, password }, index) => ({
      id: index + 1,
      email: username,
      password: md5(password),
    })),
  );
}

export class TestClock {
  private time: number;

  constructor(start = '2026-01-15T12:10:00Z') {
    this.time = Date.parse(start);
  }

  readonly now = () => new Date(this.time);

  advance(seconds: number) {
    this.time += seconds * 1000;
  }
}

export interface AppSetup extends ModuleMetadata {
  /** Believes X-Forwarded-For, so that a test can choose its address. */
  trustProxy?: boolean;
  configure?: (app: INestApplication) => unknown;
}

/** Starts a Nest app on a loopback port, and closes it when the test ends. */
export async function startNest({ trustProxy = false, configure, ...metadata }: AppSetup) {
  const events: AuthEvent[] = [];
  const logs: string[] = [];

  @Injectable()
  class Recorder {
    @OnAuthEvent()
    record(event: AuthEvent) {
      events.push(event);
    }
  }
  @Module({ ...metadata, providers: [Recorder, ...(metadata.providers ?? [])] })
  class TestModule {}

  const keep =
    (level: string) =>
    (...parts: unknown[]) =>
      logs.push(
        `${level}: ${parts.map((each) => (each instanceof Error ? each.stack : each)).join(' ')}`,
      );
  const logger = {
    log: keep('log'),
    warn: keep('warn'),
    error: keep('error'),
    debug: keep('debug'),
  };
  const adapter =
    PLATFORM === 'fastify' ? new FastifyAdapter({ trustProxy }) : new ExpressAdapter();
  if (adapter instanceof ExpressAdapter) adapter.set('trust proxy', trustProxy);
  const app = await NestFactory.create(TestModule, adapter, {
    logger,
    abortOnError: false,
    forceCloseConnections: true,
  });

  let closing: Promise<void> | undefined;
  const close = () => (closing ??= app.close());
  onTestFinished(close);
  await configure?.(app);
  await app.listen(0, '127.0.0.1');
  const url = await app.getUrl();
  const http = supertest(url);

  return {
    app,
    url,
    http,
    logs,
    events,
    close,
    /** A client that keeps cookies. */
    browser: () => supertest.agent(url),
    /** The names of the events since the last call. */
    takeEvents: () => events.splice(0).map(({ type }) => type),
    login: (credentials: object = ALICE) => http.post('/auth/login').send(credentials),
    refresh: (token: unknown) => http.post('/auth/refresh').send({ refresh_token: token }),
    get: (path: string, token: string) => http.get(path).set('Authorization', `Bearer ${token}`),
    post: (path: string, token: string, body?: object) =>
      http.post(path).set('Authorization', `Bearer ${token}`).send(body),
  };
}

/** As `startNest`, with the module imported: Alice and Bob, the default routes, and a still clock. */
export async function startApp(options: Partial<AuthModuleOptions> = {}, setup: AppSetup = {}) {
  const clock = new TestClock();
  const users = someUsers();
  const auth = AuthModule.forRoot({
    secret: SECRET,
    userProviders: { users },
    hashing: { legacy: ['md5(password)'] },
    routes: true,
    timeboxMs: 0,
    clock: clock.now,
    ...options,
  });
  const started = await startNest({ ...setup, imports: [auth, ...(setup.imports ?? [])] });
  return { ...started, clock, users };
}

export type TestApp = Awaited<ReturnType<typeof startApp>>;

export const times = <Result>(count: number, make: (index: number) => PromiseLike<Result>) =>
  Promise.all(Array.from({ length: count }, (_, index) => make(index)));

/** How often each status occurs. */
export function tally(responses: readonly { status: number }[]) {
  const counts: Record<number, number> = {};
  for (const { status } of responses) counts[status] = (counts[status] ?? 0) + 1;
  return counts;
}
