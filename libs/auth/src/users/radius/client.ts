import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { withDeadline } from '../remote/network.js';
import { decodeReply, encodeRequest, type AccessRequest, type Reply } from './packet.js';

export interface RadiusServer {
  readonly label: string;
  readonly host: string;
  readonly port: number;
  readonly secret: string;
}

/**
 * Asks one server. Each request has a socket of its own, so the 256 identifiers never run out, and
 * the system drops datagrams from any other address.
 */
export async function ask(
  { host, port, secret }: RadiusServer,
  request: AccessRequest,
  { timeoutMs, tries }: { timeoutMs: number; tries: number },
): Promise<Reply> {
  const addresses = await withDeadline(lookup(host, { all: true }), timeoutMs * tries, 'DNS');
  // Servers listen on IPv4 and know their clients by it, unless they are told otherwise.
  const { address, family } = addresses.find((each) => each.family === 4) ?? addresses[0]!;
  const packet = encodeRequest(request, secret);
  const socket = createSocket(family === 6 ? 'udp6' : 'udp4');
  let timer: NodeJS.Timeout | undefined;
  try {
    return await new Promise<Reply>((resolve, reject) => {
      let cause =
        'no answer. A server is silent too if "secret" is wrong or this client is unknown';
      const transmit = (left: number): void => {
        if (left === 0) return reject(new Error(cause));
        // The very same bytes, so that the server knows a repeat and counts no second guess.
        socket.send(packet, (error) => error && reject(error));
        timer = setTimeout(() => transmit(left - 1), timeoutMs);
      };
      socket.on('error', reject);
      socket.on('connect', () => transmit(tries));
      socket.on('message', (datagram) => {
        const reply = decodeReply(datagram, packet, secret);
        // A forged datagram must not end the wait for the real one.
        if (typeof reply === 'string') cause = `a reply was ignored: ${reply}`;
        else resolve(reply);
      });
      socket.connect(port, address);
    });
  } finally {
    clearTimeout(timer);
    socket.close();
  }
}
