import { once } from 'node:events';
import type * as Pg from 'pg';
import { numberParameters, quote, type Row } from '../../../sql/dialect.js';
import { CONNECT_TIMEOUT_MS, type Connection, loadDriver } from './connection.js';

export async function connectPostgres(url: URL, writable: boolean): Promise<Connection> {
  const { Client, Query, types } = loadDriver<typeof Pg>('pg');
  const { BOOL, BYTEA } = types.builtins;
  const getTypeParser = (type: number): unknown =>
    type === BOOL || type === BYTEA ? types.getTypeParser(type) : String;
  const client = new Client({
    connectionString: url.href,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    application_name: 'heirloom',
    types: { getTypeParser } as Pg.CustomTypesConfig,
  });
  // A connection lost while idle fails the next statement. Unheard, it would end the process.
  client.on('error', () => undefined);

  // The client takes one statement at a time.
  let last: Promise<unknown> = Promise.resolve();
  const query = (sql: string, parameters: readonly unknown[] = []): Promise<Pg.QueryResult> => {
    const result = last.then(() => client.query(numberParameters(sql), [...parameters]));
    last = result.catch(() => undefined);
    return result;
  };
  try {
    await client.connect();
    // Prisma's URLs name the schema this way.
    const schema = url.searchParams.get('schema');
    if (schema) await query(`SET search_path = ${quote('postgres', schema)}`);
    // Unlike a setting of the session, this does not outlive us behind a pooler.
    if (!writable) await query('BEGIN READ ONLY');
  } catch (error) {
    await client.end();
    throw error;
  }
  return {
    dialect: 'postgres',
    rows: async (sql, parameters) => (await query(sql, parameters)).rows as Row[],
    run: async (sql, parameters) => (await query(sql, parameters)).rowCount ?? 0,
    async stream(columns, table, visit) {
      // With a listener and no callback, the client keeps no rows.
      const rows = new Query({
        text: `SELECT ${columns} FROM ${table}`,
        rowMode: 'array',
      } as Pg.QueryArrayConfig);
      await once(client.query(rows).on('row', visit), 'end');
    },
    close: () => client.end(),
  };
}
