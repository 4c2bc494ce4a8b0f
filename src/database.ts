import { createHash, randomBytes } from 'node:crypto';
import { DataSource, type DataSourceOptions } from 'typeorm';
import { Member } from './member.entity.js';

export const DEMO_USERS = [
  { username: 'alice', password: 'wonderland' },
  { username: 'bob', password: 'builder' },
  { username: 'carol', password: 'singer' },
] as const;

export function databaseOptions(url: string): DataSourceOptions {
  const entities = [Member];
  if (/^postgres(ql)?:/.test(url)) return { type: 'postgres', url, entities };
  if (/^(mysql|mariadb):/.test(url)) return { type: 'mysql', url, entities, charset: 'utf8mb4' };
  const database = /^(?:sqlite|file):(?:\/\/)?(.+)/.exec(url)?.[1];
  if (database) return { type: 'better-sqlite3', database, entities, enableWAL: true };
  throw new Error('DATABASE_URL must start with postgres://, mysql://, mariadb:// or sqlite:.');
}

/** Connects, and the first time plays the old app that left a table of salted md5 hashes behind. */
export async function openSeeded(options: DataSourceOptions): Promise<DataSource> {
  const dataSource = await new DataSource(options).initialize();
  await dataSource.query(`CREATE TABLE IF NOT EXISTS old_member (
    uid integer NOT NULL PRIMARY KEY,
    user_name varchar(32) NOT NULL UNIQUE,
    email varchar(100) NOT NULL UNIQUE,
    user_pass varchar(255) NOT NULL,
    code varchar(16) NOT NULL,
    status smallint NOT NULL DEFAULT 1
  )`);
  const members = dataSource.getRepository(Member);
  if (await members.exists()) return dataSource;

  const md5 = (text: string): string => createHash('md5').update(text).digest('hex');
  await members.insert(
    DEMO_USERS.map(({ username: name, password }, index) => {
      const salt = randomBytes(3).toString('hex');
      const hash = md5(md5(password) + salt);
      return { id: index + 1, name, email: `${name}@example.com`, hash, salt, status: 1 };
    }),
  );
  return dataSource;
}
