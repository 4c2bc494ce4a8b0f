import { existsSync, statSync } from 'node:fs';
import type Sqlite from 'better-sqlite3';
import type { Row } from '../../../sql/dialect.js';
import { CliError } from '../../exit.js';
import { type Connection, loadDriver } from './connection.js';

/** How long to wait for the app's own writes. */
const BUSY_TIMEOUT_MS = 30_000;

export function connectSqlite(path: string, writable: boolean): Connection {
  if (!existsSync(path) || !statSync(path).isFile()) {
    // To SQLAlchemy and Rails, sqlite:///app.db is relative. Never open a file on a guess.
    const near = path.startsWith('/') && existsSync(`.${path}`);
    const hint = near ? ` For the one in this folder, write sqlite:.${path}` : '';
    throw new CliError(`There is no SQLite file at "${path}".${hint}`);
  }
  const Database = loadDriver<typeof Sqlite>('better-sqlite3');
  const db = new Database(path, {
    readonly: !writable,
    fileMustExist: true,
    timeout: BUSY_TIMEOUT_MS,
  }).defaultSafeIntegers();
  // Otherwise the old digests stay in the file's free space.
  if (writable) db.pragma('secure_delete = ON');
  return {
    dialect: 'sqlite',
    rows: async (sql, parameters = []) => db.prepare(sql).all(parameters) as Row[],
    run: async (sql, parameters = []) => db.prepare(sql).run(parameters).changes,
    async stream(columns, table, visit) {
      // Called from the query, a function gets the values without the driver making a row of each.
      db.function('heirloom_visit', { varargs: true }, (...cells) => {
        visit(cells);
      });
      db.prepare(`SELECT count(heirloom_visit(${columns})) FROM ${table}`).get();
    },
    close: async () => void db.close(),
  };
}
