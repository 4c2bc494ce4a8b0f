import type { DataSource } from 'typeorm';
import type { Row } from '../dialect.js';
import type { Lease } from './pooled.js';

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

export async function mysqlLease({ driver }: DataSource): Promise<Lease> {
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
