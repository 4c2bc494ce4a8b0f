import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { Client } from 'ldapts';
import { withDeadline } from '../remote/network.js';
import type { LdapUsersOptions } from './options.js';

/**
 * Runs `work` on a new connection that is encrypted and bound as the search account. No connection is
 * shared, so one user's bind never lends its rights to another's search.
 */
export async function withConnection<Result>(
  url: URL,
  { bind, tls, startTls = true, timeoutMs = 5000 }: LdapUsersOptions,
  work: (client: Client) => Promise<Result>,
): Promise<Result> {
  const host = url.hostname.replace(/^\[|\]$/g, '');
  // For StartTLS, ldapts would check the certificate of an address against "localhost".
  const tlsOptions = { host, servername: isIP(host) ? undefined : host, ...tls };
  const sockets: Socket[] = [];
  // After a lost connection ldapts opens another, without StartTLS, and sends the password there.
  const onlyOnce = <Open extends (...args: never[]) => Socket>(open: Open): Open => {
    let used = false;
    return ((...args) => {
      if (used) throw new Error('the connection was lost');
      used = true;
      const socket = open(...args);
      sockets.push(socket);
      return socket;
    }) as Open;
  };
  const isLdaps = url.protocol === 'ldaps:';
  const client = new Client({
    url: url.href,
    tlsOptions: isLdaps ? tlsOptions : undefined,
    createConnection: onlyOnce(connect),
    createSecureConnection: onlyOnce(connectTls),
  });

  const run = async (): Promise<Result> => {
    if (startTls && !isLdaps) await client.startTLS(tlsOptions).catch(explain('StartTLS'));
    if (bind) await client.bind(bind.dn, bind.password).catch(explain('binding as "bind.dn"'));
    return work(client);
  };
  try {
    // The timeouts of ldapts do not cover the handshake of StartTLS.
    return await withDeadline(run(), timeoutMs, 'LDAP');
  } finally {
    client.unbind().catch(() => {});
    for (const socket of sockets) socket.destroy();
  }
}

/** The server's own message is often empty, and the class of the error says more. */
export function explain(step: string): (error: Error) => never {
  return (error) => {
    throw new Error(`${step}: ${error.name}: ${error.message.trim()}`);
  };
}
