import { connect } from 'node:net';
import type { DataSource } from 'typeorm';
import { numberParameters, type Row } from '../dialect.js';
import type { Lease } from './pooled.js';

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

export async function postgresLease({ driver }: DataSource): Promise<Lease> {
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
