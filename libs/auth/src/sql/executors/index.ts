import type { DataSource } from 'typeorm';
import type { Executor } from './executor.js';
import { mysqlLease } from './mysql.js';
import { pooled } from './pooled.js';
import { postgresLease } from './postgres.js';
import { betterSqlite, throughQueryRunner } from './sqlite.js';

export function executorFor(dataSource: DataSource, timeoutMs: number): Executor {
  const { type } = dataSource.options;
  if (type === 'better-sqlite3') return betterSqlite(dataSource);
  if (type === 'postgres') return pooled(() => postgresLease(dataSource), timeoutMs);
  if (type === 'mysql' || type === 'mariadb')
    return pooled(() => mysqlLease(dataSource), timeoutMs);
  return throughQueryRunner(dataSource);
}
