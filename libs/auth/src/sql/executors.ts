import { connect } from 'node:net';
import type { DataSource } from 'typeorm';
import { numberParameters, type Row } from './dialect.js';

export interface Outcome {
  readonly rows: Row[];
  /** The rows that a write matched. */
  readonly changes: number;
  /** MySQL only. */
  readonly insertId?: number | string;
}

export type Executor = (sql: string, parameters: readonly unknown[]) => Outcome | Promise<Outcome>;

export function executorFor(dataSource: DataSource, timeoutMs: number): Executor {
  const { type } = dataSource.options;
  if (type === 'better-sqlite3') return betterSqlite(dataSource);
  if (type === 'postgres') return pooled(() => postgresLease(dataSource), timeoutMs);
  if (type === 'mysql' || type === 'mariadb')
    return pooled(() => mysqlLease(dataSource), timeoutMs);
  return throughQueryRunner(dataSource);
}

interface SqliteStatement {
  readonly reader: boolean;
  safeIntegers(): SqliteStatement;
  all(parameters: readonly unknown[]): Row[];
  run(parameters: readonly unknown[]): { changes: number };
}

interface SqliteDriver {
  readonly databaseConnection: { prepare(sql: string): SqliteStatement };
}

function betterSqlite(dataSource: DataSource): Executor {
  const driver = dataSource.driver as unknown as SqliteDriver;
  let connection = driver.databaseConnection;
  const statements = new Map<string, SqliteStatement>();
  return (sql, parameters) => {
    if (connection !== driver.databaseConnection) {
      connection = driver.databaseConnection;
      statements.clear();
    }
    let statement = statements.get(sql);
    // Without safeIntegers, neighbouring ids above 2^53 would read as one.
    if (!statement) statements.set(sql, (statement = connection.prepare(sql).safeIntegers()));
    if (!statement.reader) return { rows: [], changes: statement.run(parameters).changes };
    const rows = statement.all(parameters);
    for (const row of rows) {
      for (const name in row) {
        const value = row[name];
        if (typeof value !== 'bigint') continue;
        row[name] = Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
      }
    }
    return { rows, changes: rows.length };
  };
}

function throughQueryRunner(dataSource: DataSource): Executor {
  return async (sql, parameters) => {
    const plain = parameters.map((each) => (typeof each === 'bigint' ? String(each) : each));
    // These drivers return rows only for what they take to be a query.
    const statement = / RETURNING /.test(sql) ? `/* rows */ ${sql}` : sql;
    try {
      const result = await dataSource.createQueryRunner().query(statement, plain, true);
      return { rows: result.records as Row[], changes: result.affected ?? 0 };
    } catch (error) {
      throw (error as { driverError?: unknown }).driverError ?? error;
    }
  };
}

/** A connection borrowed from the pool. */
interface Lease {
  query(sql: string, parameters: readonly unknown[]): Promise<Outcome>;
  release(): void;
  destroy(): void;
}

export function timedOut(timeoutMs: number): Error {
  return new Error(`The database did not answer within ${timeoutMs} ms.`);
}

/** A pool cannot forget a request for a connection, so those that nobody awaits are limited. */
const MAX_ABANDONED = 1000;

/** Gives up on time, whether the wait is for a connection or for an answer. */
function pooled(borrow: () => Promise<Lease>, timeoutMs: number): Executor {
  let abandoned = 0;
  return (sql, parameters) =>
    new Promise((resolve, reject) => {
      if (abandoned >= MAX_ABANDONED) return reject(timedOut(timeoutMs));
      let lease: Lease | undefined;
      let late = false;
      let done = false;
      const giveUp = (): void => {
        if (done) return;
        late = true;
        if (lease) lease.destroy();
        else abandoned++;
        reject(timedOut(timeoutMs));
      };
      // If it was this process that stalled, the answer is waiting to be read first.
      const timer = setTimeout(() => setImmediate(giveUp), timeoutMs);
      const run = async (): Promise<void> => {
        try {
          lease = await borrow();
        } finally {
          if (late) abandoned--;
        }
        // Its caller has had a 503, so it must not run now.
        if (late) return lease.release();
        try {
          resolve(await lease.query(sql, parameters));
        } finally {
          if (!late) lease.release();
        }
      };
      void run()
        .catch(reject)
        .finally(() => {
          done = true;
          clearTimeout(timer);
        });
    });
}

interface PostgresClient {
  readonly host: string;
  readonly port: number;
  /** pg-native has neither. */
  readonly processID?: number;
  readonly secretKey?: number;
  query(
    sql: string,
    parameters: readonly unknown[],
  ): Promise<{ rows: Row[]; rowCount: number | null }>;
  on(event: 'error', listener: () => void): void;
  off(event: 'error', listener: () => void): void;
}

const ignore = (): void => {};

async function postgresLease({ driver }: DataSource): Promise<Lease> {
  const [client, release] = (await driver.obtainMasterConnection()) as [
    PostgresClient,
    (broken?: boolean) => void,
  ];
  // A borrowed client whose server goes away emits an error, which would end the process unheard.
  client.on('error', ignore);
  return {
    async query(sql, parameters) {
      const { rows, rowCount } = await client.query(numberParameters(sql), parameters);
      return { rows, changes: rowCount ?? 0 };
    },
    release() {
      client.off('error', ignore);
      release();
    },
    destroy() {
      release(true);
      cancelStatement(client);
    },
  };
}

const CANCEL_REQUEST_CODE = 80_877_102;
const CANCEL_TIMEOUT_MS = 5000;

/**
 * A backend that waits for a lock does not notice that its client has gone, so each timeout would use
 * up one more of the server's connections. pg's own `cancel` needs its private query object.
 */
function cancelStatement({ host, port, processID, secretKey }: PostgresClient): void {
  if (typeof processID !== 'number' || typeof secretKey !== 'number') return;
  const request = Buffer.alloc(16);
  [request.length, CANCEL_REQUEST_CODE, processID, secretKey].forEach((value, index) =>
    request.writeInt32BE(value, index * 4),
  );
  const socket = host.startsWith('/') ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
  socket.setTimeout(CANCEL_TIMEOUT_MS, () => socket.destroy());
  socket.on('error', ignore).unref().write(request);
}

type MysqlResult = Row[] | { affectedRows: number; insertId: number | string };
type MysqlCall = (
  options: { sql: string; supportBigNumbers: boolean },
  parameters: readonly unknown[],
  done: (error: Error | null, result: MysqlResult) => void,
) => void;

interface MysqlConnection {
  readonly query: MysqlCall;
  /** Only mysql2 has it. */
  readonly execute?: MysqlCall;
  readonly stream?: { destroy(): void };
  release(): void;
  destroy(): void;
}

async function mysqlLease({ driver }: DataSource): Promise<Lease> {
  const connection = (await driver.obtainMasterConnection()) as MysqlConnection;
  return {
    query: (sql, parameters) =>
      new Promise((resolve, reject) => {
        const plain = parameters.map((each) => (typeof each === 'bigint' ? String(each) : each));
        // Server-side parameters stay data under any sql_mode and connection charset.
        const call = connection.execute ?? connection.query;
        call.call(connection, { sql, supportBigNumbers: true }, plain, (error, result) => {
          if (error) reject(error);
          else if (Array.isArray(result)) resolve({ rows: result, changes: 0 });
          else resolve({ rows: [], changes: result.affectedRows, insertId: result.insertId });
        });
      }),
    release: () => connection.release(),
    destroy() {
      connection.destroy();
      // That only half-closes the socket, which a frozen server would keep open.
      connection.stream?.destroy();
    },
  };
}
