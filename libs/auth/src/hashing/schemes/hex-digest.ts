import { digestSizes, isHex } from '../encoding.js';
import type { Reading } from '../scheme.js';

/** A single fast hash in hex, stored between `head` and `tail`. */
export function readHexDigest(
  algorithm: string,
  { head = '', hex, tail = '' }: { head?: string; hex: string; tail?: string },
  derive: (password: Buffer) => string,
): Reading | undefined {
  if (!isHex(hex, 2 * (digestSizes.get(algorithm) ?? Number.NaN))) return undefined;
  return { digest: hex.toLowerCase(), derive, blank: () => head + '0'.repeat(hex.length) + tail };
}
