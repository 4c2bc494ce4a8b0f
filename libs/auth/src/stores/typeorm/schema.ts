import { setTimeout as sleep } from 'node:timers/promises';
import { describeTable } from '../../sql/columns.js';
import type { Database } from '../../sql/database.js';
import { quote, quoteTable, type Dialect } from '../../sql/dialect.js';
import { ConfigError } from '../../support/options.js';

const SCHEMA_VERSION = 1;
export const DEFAULT_PREFIX = 'heirloom_';

/** Keys compare byte by byte, and values survive any connection charset. */
const TYPES: Record<Dialect, { key: string; value: string; suffix: string }> = {
  // Not WITHOUT ROWID: records are long, and would make that tree deep.
  sqlite: { key: 'text', value: 'text', suffix: '' },
  mysql: { key: 'varbinary(191)', value: 'mediumblob', suffix: ' ENGINE=InnoDB' },
  postgres: { key: 'varchar(191) COLLATE "C"', value: 'text', suffix: '' },
};

/** Brings the tables to the current version. Each can run again, so a broken-off run is harmless. */
export function migrationStatements(dialect: Dialect, prefix: string): string[] {
  const { key, value, suffix } = TYPES[dialect];
  const create = (name: string, columns: string, indexed: readonly string[]): string[] => {
    const table = quoteTable(dialect, prefix + name);
    const head = `CREATE TABLE IF NOT EXISTS ${table} (${columns}`;
    // MySQL has no CREATE INDEX IF NOT EXISTS.
    if (dialect === 'mysql')
      return [`${head}${indexed.map((each) => `, INDEX (${each})`).join('')})${suffix}`];
    const index = (column: string): string =>
      quote(dialect, `${prefix.split('.').pop()}${name}_${column}`);
    return [
      `${head})${suffix}`,
      ...indexed.map((each) => `CREATE INDEX IF NOT EXISTS ${index(each)} ON ${table} (${each})`),
    ];
  };
  const versions = `INTO ${quoteTable(dialect, `${prefix}versions`)} (version) VALUES (${SCHEMA_VERSION})`;
  const id = `id ${key} NOT NULL PRIMARY KEY`;
  return [
    ...create(
      'records',
      `${id}, owner ${key}, value ${value} NOT NULL, expires_at bigint NOT NULL`,
      ['owner', 'expires_at'],
    ),
    // No index on the expiry: each login writes here, and pruning keeps the table small.
    ...create('counters', `${id}, hits integer NOT NULL, expires_at bigint NOT NULL`, []),
    ...create('versions', 'version integer NOT NULL PRIMARY KEY', []),
    dialect === 'mysql' ? `INSERT IGNORE ${versions}` : `INSERT ${versions} ON CONFLICT DO NOTHING`,
  ];
}

async function versionOf(db: Database, prefix: string): Promise<number> {
  const table = `${prefix}versions`;
  if ((await describeTable(db, table)).length === 0) return 0;
  const [row] = await db.rows(
    `SELECT MAX(version) AS version FROM ${quoteTable(db.dialect, table)}`,
  );
  return Number(row?.version ?? 0);
}

export async function ensureSchema(db: Database, prefix: string, migrate: boolean): Promise<void> {
  for (let tries = 1; ; tries++) {
    const version = await versionOf(db, prefix);
    if (version === SCHEMA_VERSION) return;
    if (version > SCHEMA_VERSION) {
      throw new ConfigError(
        `typeOrmStore: the tables "${prefix}*" are at version ${version}, from a newer release. Upgrade nestjs-heirloom.`,
      );
    }
    if (!migrate) {
      throw new ConfigError(
        `typeOrmStore: the tables "${prefix}*" are missing or out of date. Call migrateTypeOrmStore(queryRunner) ` +
          'in a migration of the app, or leave "migrate" on.',
      );
    }
    try {
      for (const statement of migrationStatements(db.dialect, prefix)) await db.run(statement);
      return;
    } catch (error) {
      // When two instances boot at once, IF NOT EXISTS can still collide in the catalogue.
      if (tries === 8) throw error;
      await sleep(25 * tries * (1 + Math.random()));
    }
  }
}
