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

/** Gives up on time, whether the wait is for a connection or for an answer. */
function pooled(borrow: () => Promise<Lease>, timeoutMs: number): Executor {
  return (sql, parameters) =>
    new Promise((resolve, reject) => {
      let lease: Lease | undefined;
      let late = false;
      const timer = setTimeout(() => {
        late = true;
        lease?.destroy();
        reject(new Error(`The database did not answer within ${timeoutMs} ms.`));
      }, timeoutMs);
      const run = async (): Promise<void> => {
        const borrowed = await borrow();
        // Its caller has had a 503, so it must not run now.
        if (late) return borrowed.release();
        lease = borrowed;
        try {
          resolve(await borrowed.query(sql, parameters));
        } finally {
          if (!late) borrowed.release();
        }
      };
      void run()
        .catch(reject)
        .finally(() => clearTimeout(timer));
    });
}

interface PostgresClient {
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
    destroy: () => release(true),
  };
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
