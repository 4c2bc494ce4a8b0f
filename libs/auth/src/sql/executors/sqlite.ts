import type { DataSource } from 'typeorm';
import { turnBatch } from '../../support/turn-batch.js';
import type { Row } from '../dialect.js';
import type { Executor, Outcome } from './executor.js';

interface Statement {
  readonly reader: boolean;
  readonly readonly: boolean;
  safeIntegers(): Statement;
  all(parameters: readonly unknown[]): Row[];
  run(parameters: readonly unknown[]): { changes: number };
}

interface Connection {
  readonly inTransaction: boolean;
  prepare(sql: string): Statement;
  transaction(work: (reads: readonly Read[]) => void): (reads: readonly Read[]) => void;
}

interface Read {
  readonly statement: Statement;
  readonly parameters: readonly unknown[];
  resolve(outcome: Outcome): void;
  reject(error: unknown): void;
}

/**
 * The statements of one better-sqlite3 connection. Taking the file's lock costs several times a
 * look-up by key, so the reads of one turn of the event loop run together under one. Each still runs
 * after it was asked for, and sees all that was written before.
 */
class Statements {
  private readonly prepared = new Map<string, Statement>();
  private readonly underOneLock: typeof readAll;
  private readonly read = turnBatch<Read>((reads) => this.flush(reads));

  constructor(readonly connection: Connection) {
    this.underOneLock = connection.transaction(readAll);
  }

  execute(sql: string, parameters: readonly unknown[]): Promise<Outcome> {
    return new Promise((resolve, reject) => {
      let statement = this.prepared.get(sql);
      if (!statement) {
        // Without safeIntegers, neighbouring ids above 2^53 would read as one.
        statement = this.connection.prepare(sql).safeIntegers();
        this.prepared.set(sql, statement);
      }
      if (statement.readonly) this.read({ statement, parameters, resolve, reject });
      else resolve(outcomeOf(statement, parameters));
    });
  }

  private flush(reads: readonly Read[]): void {
    if (reads.length === 1 || this.connection.inTransaction) return readAll(reads);
    try {
      this.underOneLock(reads);
    } catch {
      // The connection is closed, or busy with an iterator of the app. Each read finds that out itself.
      readAll(reads);
    }
  }
}

function readAll(reads: readonly Read[]): void {
  for (const read of reads) {
    try {
      read.resolve(outcomeOf(read.statement, read.parameters));
    } catch (error) {
      read.reject(error);
    }
  }
}

function outcomeOf(statement: Statement, parameters: readonly unknown[]): Outcome {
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
}

export function betterSqlite(dataSource: DataSource): Executor {
  const driver = dataSource.driver as unknown as { databaseConnection: Connection };
  let statements = new Statements(driver.databaseConnection);
  return (sql, parameters) => {
    const { databaseConnection: connection } = driver;
    if (statements.connection !== connection) statements = new Statements(connection);
    return statements.execute(sql, parameters);
  };
}

/** For TypeORM's other SQLite drivers. */
export function throughQueryRunner(dataSource: DataSource): Executor {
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
