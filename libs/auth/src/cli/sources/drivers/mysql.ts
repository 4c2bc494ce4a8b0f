import { unescape } from 'node:querystring';
import type * as Mysql from 'mysql2';
import type { Row } from '../../../sql/dialect.js';
import { CliError } from '../../exit.js';
import { CONNECT_TIMEOUT_MS, type Connection, loadDriver } from './connection.js';

export async function connectMysql(url: URL, writable: boolean): Promise<Connection> {
  const query = url.searchParams;
  const client = loadDriver<typeof Mysql>('mysql2').createConnection({
    host: url.hostname.replace(/^\[|\]$/g, '') || undefined,
    port: Number(url.port) || undefined,
    socketPath: query.get('socket') ?? query.get('socketPath') ?? undefined,
    user: unescape(url.username) || (query.get('user') ?? undefined),
    password: unescape(url.password) || (query.get('password') ?? process.env['MYSQL_PWD']),
    database: unescape(url.pathname.slice(1)) || undefined,
    ssl: tlsOf(query),
    charset: 'utf8mb4',
    connectTimeout: CONNECT_TIMEOUT_MS,
    supportBigNumbers: true,
    bigNumberStrings: true,
    dateStrings: true,
    jsonStrings: true,
  });
  // A connection lost while idle fails the next statement. Unheard, it would end the process.
  client.on('error', () => undefined);
  const promised = client.promise();
  const execute = async (sql: string, parameters: readonly unknown[] = []): Promise<unknown> => {
    const values = parameters.map((each) => (typeof each === 'bigint' ? String(each) : each));
    const call =
      values.length > 0 ? promised.execute(sql, values as string[]) : promised.query(sql);
    return (await call)[0];
  };
  try {
    // Without a strict mode, the server cuts a value that does not fit and calls that success.
    await execute(
      writable ? "SET SESSION sql_mode = 'STRICT_ALL_TABLES'" : 'SET SESSION TRANSACTION READ ONLY',
    );
    await execute('SET SESSION autocommit = 1');
  } catch (error) {
    client.destroy();
    throw error;
  }
  return {
    dialect: 'mysql',
    rows: async (sql, parameters) => (await execute(sql, parameters)) as Row[],
    run: async (sql, parameters) =>
      ((await execute(sql, parameters)) as Mysql.ResultSetHeader).affectedRows,
    stream: (columns, table, visit) =>
      new Promise((resolve, reject) => {
        // A query without a callback does not hear of a lost connection.
        client.once('error', reject);
        client
          .query({ sql: `SELECT ${columns} FROM ${table}`, rowsAsArray: true })
          .on('result', (cells) => visit(cells as unknown[]))
          .on('error', reject)
          .on('end', resolve);
      }),
    close: () => promised.end().catch(() => client.destroy()),
  };
}

/** A URL that asks for TLS in any of the usual spellings must never go without it. */
function tlsOf(query: URLSearchParams): Mysql.ConnectionOptions['ssl'] {
  const mode = [...query].find(([key]) => /^(ssl([-_]?mode|accept)?|usessl|tls)$/i.test(key))?.[1];
  const asked = mode ?? ([...query.keys()].some((key) => /^ssl/i.test(key)) ? 'true' : undefined);
  if (asked === undefined || /^(false|0|disabled?|prefer(red)?)$/i.test(asked)) return undefined;
  if (/^required?$/i.test(asked)) return { rejectUnauthorized: false };
  if (!asked.startsWith('{')) return { verifyIdentity: !/^verify[-_]ca$/i.test(asked) };
  try {
    return JSON.parse(asked) as Mysql.SslOptions;
  } catch {
    throw new CliError('The "ssl" parameter of the URL is not valid JSON.');
  }
}
