import type { StoredPassword } from '../../hashing/index.js';
import { type Column, describeTable, holdsBytes } from '../../sql/columns.js';
import { type Dialect, quote, quoteTable } from '../../sql/dialect.js';
import { binderFor } from '../../sql/values.js';
import { CliError, messageOf } from '../exit.js';
import { shown } from '../terminal/text.js';
import type { Connection } from './drivers/connection.js';
import { connectMysql } from './drivers/mysql.js';
import { connectPostgres } from './drivers/postgres.js';
import { connectSqlite } from './drivers/sqlite.js';
import type { Cells, Source } from './source.js';
import { type Address, labelOf, parseUrl } from './url.js';

const SAMPLE_ROWS = 200;
const LISTED_TABLES = 30;

const TABLES: Record<Dialect, string> = {
  sqlite: `SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite%'`,
  mysql: 'SELECT table_name AS name FROM information_schema.tables WHERE table_schema = DATABASE()',
  postgres: `SELECT table_name AS name FROM information_schema.tables
    WHERE table_schema = ANY (current_schemas(false))`,
};

export async function openTable(
  url: string,
  table: string | undefined,
  writable: boolean,
): Promise<Source> {
  const address = parseUrl(url);
  let db: Connection | undefined;
  try {
    db = await connect(address, writable);
    const columns = table ? await describeTable(db, table) : [];
    if (!table || columns.length === 0) throw await noTable(db, table);
    const source = new TableSource(db, table, columns, `${table} in ${labelOf(address)}`);
    await source.takeSample();
    return source;
  } catch (error) {
    await db?.close();
    if (error instanceof CliError) throw error;
    const isText = (error as { code?: unknown }).code === 'SQLITE_NOTADB';
    const hint = isText ? '. For an export, use --file.' : '';
    throw new CliError(`Cannot read ${labelOf(address)}: ${messageOf(error)}${hint}`);
  }
}

async function connect(address: Address, writable: boolean): Promise<Connection> {
  if (address.dialect === 'sqlite') return connectSqlite(address.path, writable);
  return (address.dialect === 'mysql' ? connectMysql : connectPostgres)(address.url, writable);
}

async function noTable(db: Connection, table: string | undefined): Promise<CliError> {
  const likely = (name: string): number => Number(/user|member|account|customer/i.test(name));
  const names = (await db.rows(`${TABLES[db.dialect]} ORDER BY 1`))
    .map((row) => shown(row['name']))
    .sort((a, b) => likely(b) - likely(a));
  const list = names.slice(0, LISTED_TABLES).join(', ') || 'none. Does the URL name the database?';
  const lead = table ? `There is no table "${table}".` : 'Name the table of users with --table.';
  return new CliError(`${lead} Tables: ${list}${names.length > LISTED_TABLES ? ', …' : ''}`);
}

/** The parameter for a value of `column`. MySQL may compare a BIGINT with text as a double. */
export function placeholder(dialect: Dialect, { type }: Column): string {
  if (dialect !== 'mysql') return '?';
  if (type.startsWith('decimal')) return 'CAST(? AS DECIMAL(65, 10))';
  if (!type.startsWith('bigint')) return '?';
  return `CAST(? AS ${type.includes('unsigned') ? 'UNSIGNED' : 'SIGNED'})`;
}

class TableSource implements Source {
  readonly sample: Cells[] = [];

  constructor(
    readonly database: Connection,
    readonly table: string,
    readonly columns: readonly Column[],
    readonly label: string,
  ) {}

  takeSample(): Promise<void> {
    const sql = `${this.select(this.columns)} LIMIT ${SAMPLE_ROWS}`;
    return this.database.stream(sql, (cells) => this.sample.push(cells));
  }

  scan(columns: readonly Column[], visit: (cells: Cells) => void): Promise<void> {
    return this.database.stream(this.select(columns), visit);
  }

  async find(columns: readonly Column[], text: string): Promise<Cells[]> {
    const { dialect } = this.database;
    for (const column of columns) {
      const test = `${quote(dialect, column.name)} = ${placeholder(dialect, column)}`;
      for (const value of valuesFor(dialect, column, text)) {
        const sql = `${this.select(this.columns)} WHERE ${test} LIMIT 2`;
        const rows = await this.database.rows(sql, [value]);
        if (rows.length > 0) return rows.map((row) => this.columns.map(({ name }) => row[name]));
      }
    }
    return [];
  }

  hashOf(cell: unknown): StoredPassword['hash'] {
    return cell as StoredPassword['hash'];
  }

  close(): Promise<void> {
    return this.database.close();
  }

  private select(columns: readonly Column[]): string {
    const { dialect } = this.database;
    const names = columns.map(({ name }) => quote(dialect, name)).join(', ');
    return `SELECT ${names} FROM ${quoteTable(dialect, this.table)}`;
  }
}

/** A binary column may hold the text, as MediaWiki's names do, or the bytes of a UUID. */
function valuesFor(dialect: Dialect, column: Column, text: string): unknown[] {
  if (!holdsBytes(column)) {
    return [binderFor(dialect, column)(text)].filter((value) => value !== undefined);
  }
  const hex = text.replaceAll('-', '');
  return [Buffer.from(text), ...(/^([\da-f]{2})+$/i.test(hex) ? [Buffer.from(hex, 'hex')] : [])];
}
