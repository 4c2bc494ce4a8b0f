import { randomBytes } from 'node:crypto';
import { bearerGuard, sessionGuard, type AuthStore, type StoreContext } from 'nestjs-heirloom';
import { redisStore } from 'nestjs-heirloom/redis';
import { typeOrmStore, typeOrmUsers } from 'nestjs-heirloom/typeorm';
import { inMemoryUsers } from 'nestjs-heirloom/testing';
import { DataSource } from 'typeorm';
import { onTestFinished } from 'vitest';
import { md5 } from './app.js';
import { createUsers, userNumber } from './instances.js';
import { eventually, type OwnServer, type ServerKind } from './servers.js';
import { startWeb } from './web.js';

const USERS = 10;
const WRITES = ['add', 'swap', 'delete', 'increment', 'decrement'] as const;

/** Short, so that a frozen server costs little. A busy machine may hit it too, so tests retry a 503. */
export const TIMEOUT_MS = 1000;

/** A new database on the server, with `count` users. It goes when the server does. */
export async function databaseOn(
  server: OwnServer,
  type: 'postgres' | 'mariadb',
  count: number,
  poolSize = 10,
) {
  const name = `test_${randomBytes(6).toString('hex')}`;
  const admin = await new DataSource({ type, url: server.url }).initialize();
  await admin.query(`CREATE DATABASE ${name}`);
  await admin.destroy();
  const url = new URL(`/${name}`, server.url).href;
  const dataSource = await new DataSource({ type, url, poolSize }).initialize();
  onTestFinished(() => dataSource.destroy());
  await createUsers(dataSource, count);
  return dataSource;
}

/** The first answer that is not a 503, as a client that retries gets it. */
export const retrying = <Answer extends { status: number }>(send: () => PromiseLike<Answer>) =>
  eventually(async () => {
    const answer = await send();
    if (answer.status === 503) throw new Error('Still unavailable.');
    return answer;
  });

/** An app whose store, and for SQL its users too, are on `server`. */
export async function startOn(server: OwnServer, kind: ServerKind, poolSize?: number) {
  const timeoutMs = TIMEOUT_MS;
  const dataSource = kind === 'redis' ? undefined : await databaseOn(server, kind, USERS, poolSize);
  const driver = dataSource
    ? typeOrmStore({ dataSource, timeoutMs })
    : redisStore({ url: server.url, prefix: `${randomBytes(6).toString('hex')}:`, timeoutMs });
  const rows = Array.from({ length: USERS }, (_, index) => {
    const { username: email, password } = userNumber(index + 1);
    return { id: index + 1, email, password: md5(password) };
  });
  const users = dataSource
    ? typeOrmUsers({ dataSource, table: 'users', timeoutMs })
    : inMemoryUsers(rows);

  /** A test sets `onWrite` to step in between the library and the store. */
  const hooks: { onWrite?(write: () => Promise<unknown>, method: string): Promise<unknown> } = {};
  let store!: AuthStore;
  async function setup(context: StoreContext) {
    store = await driver.setup(context);
    for (const method of WRITES) {
      const real = store[method].bind(store) as (...args: unknown[]) => Promise<unknown>;
      Reflect.set(store, method, (...args: unknown[]) =>
        hooks.onWrite ? hooks.onWrite(() => real(...args), method) : real(...args),
      );
    }
    return store;
  }

  let skipped = 0;
  const t = await eventually(() =>
    startWeb(
      {},
      {
        userProviders: { users },
        store: { setup },
        guards: { api: bearerGuard(), web: sessionGuard() },
        hashing: { legacy: ['md5(password)'], rehash: false },
        routes: true,
        clock: () => new Date(Date.now() + skipped),
      },
    ),
  );
  // Runs before the app and its connections close.
  onTestFinished(async () => {
    server.thaw();
    await server.start();
  });
  return {
    ...t,
    hooks,
    store,
    dataSource: dataSource!,
    skip: (seconds: number) => (skipped += seconds * 1000),
    tokensOf: async (id: number) => (await retrying(() => t.login(userNumber(id)))).body,
  };
}

export type AppOnServer = Awaited<ReturnType<typeof startOn>>;
