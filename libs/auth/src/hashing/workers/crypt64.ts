export const CRYPT64 = './0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';

/** The base64 of crypt(3) and phpass, which starts from the lowest bits. */
export function toCrypt64(bytes: Iterable<number>): string {
  let text = '';
  let pending = 0;
  let bits = 0;
  for (const byte of bytes) {
    pending |= byte << bits;
    for (bits += 8; bits >= 6; bits -= 6) {
      text += CRYPT64[pending & 63];
      pending >>= 6;
    }
  }
  return bits > 0 ? text + CRYPT64[pending] : text;
}
