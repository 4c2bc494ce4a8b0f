import { createHash } from 'node:crypto';

/** Makes the Response Authenticator right again, as a forger who can break MD5 would. */
export function withResponseAuthenticator(reply: Buffer, request: Buffer, secret: string) {
  const packet = Buffer.from(reply);
  packet.writeUInt16BE(packet.length, 2);
  request.copy(packet, 4, 4, 20);
  createHash('md5').update(packet).update(secret).digest().copy(packet, 4);
  return packet;
}

/** The packet with each bit from the byte `from` on flipped in turn. */
export function bitFlips(packet: Buffer, from = 0) {
  return Array.from({ length: (packet.length - from) * 8 }, (_, bit) => {
    const copy = Buffer.from(packet);
    copy[from + (bit >> 3)]! ^= 1 << (bit & 7);
    return copy;
  });
}
