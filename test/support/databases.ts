import 'reflect-metadata';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DataSource, type DataSourceOptions } from 'typeorm';
import { onTestFinished } from 'vitest';

export type Engine = 'sqlite' | 'mariadb' | 'postgres';

/** Accounts that may create databases. */
const SERVERS = {
  mariadb: process.env.TEST_MARIADB_URL ?? 'mysql://root@127.0.0.1:3306/mysql',
  postgres: process.env.TEST_POSTGRES_URL ?? 'postgres://postgres@127.0.0.1:5432/postgres',
};

export const laravelFixture = (name: string) =>
  readFileSync(new URL(`../fixtures/laravel/${name}`, import.meta.url), 'utf8');

/** Makes an empty database. Call `drop` when done. */
export async function createDatabase(engine: Engine) {
  if (engine === 'sqlite') {
    const folder = mkdtempSync(join(tmpdir(), 'heirloom-'));
    const database = join(folder, 'test.sqlite');
    return {
      url: `sqlite:${database}`,
      options: { type: 'better-sqlite3', database, enableWAL: true } as DataSourceOptions,
      drop: async () => rmSync(folder, { recursive: true }),
    };
  }
  const name = `heirloom_test_${randomBytes(6).toString('hex')}`;
  const asAdmin = async (sql: string) => {
    const admin = await new DataSource({ type: engine, url: SERVERS[engine] }).initialize();
    try {
      await admin.query(sql);
    } finally {
      await admin.destroy();
    }
  };
  await asAdmin(`CREATE DATABASE ${name}${engine === 'mariadb' ? ' CHARACTER SET utf8mb4' : ''}`);
  const url = new URL(`/${name}`, SERVERS[engine]).href;
  return {
    url,
    options: {
      type: engine,
      url,
      ...(engine === 'mariadb' && { charset: 'utf8mb4' }),
    } as DataSourceOptions,
    drop: () => asAdmin(`DROP DATABASE ${name}${engine === 'postgres' ? ' WITH (FORCE)' : ''}`),
  };
}

/** A connected, empty database that is dropped when the test ends. */
export async function openDatabase(engine: Engine, extra: Partial<DataSourceOptions> = {}) {
  const { url, options, drop } = await createDatabase(engine);
  const dataSource = new DataSource({ ...options, ...extra } as DataSourceOptions);
  onTestFinished(async () => {
    if (dataSource.isInitialized) await dataSource.destroy();
    await drop();
  });
  await dataSource.initialize();
  return Object.assign(dataSource, { url });
}

/** The database that Laravel made. */
export async function openLaravelDatabase(
  engine: 'sqlite' | 'mariadb',
  extra: Partial<DataSourceOptions> = {},
) {
  const dataSource = await openDatabase(engine, extra);
  const dump = laravelFixture(`${engine}.sql`);
  if (engine === 'sqlite') {
    Reflect.get(dataSource.driver, 'databaseConnection').exec(dump);
    return dataSource;
  }
  const loader = new DataSource({
    type: engine,
    url: dataSource.url,
    charset: 'utf8mb4',
    multipleStatements: true,
  });
  await loader.initialize();
  try {
    await loader.query(dump);
  } finally {
    await loader.destroy();
  }
  return dataSource;
}
