import { hash, timingSafeEqual } from 'node:crypto';

export function hexDigest(algorithm: string, ...parts: (Buffer | string)[]): string {
  return rawDigest(algorithm, ...parts).toString('hex');
}

export function rawDigest(algorithm: string, ...parts: (Buffer | string)[]): Buffer {
  const bytes = parts.map((part) => (typeof part === 'string' ? Buffer.from(part) : part));
  return hash(algorithm, Buffer.concat(bytes), 'buffer');
}

/** Bytes in a digest, for the algorithms that stored hashes name. */
export const digestSizes: ReadonlyMap<string, number> = new Map([
  ['md5', 16],
  ['sha1', 20],
  ['sha224', 28],
  ['sha256', 32],
  ['sha384', 48],
  ['sha512', 64],
]);

const IS_HEX = Uint8Array.from({ length: 128 }, (_, code) =>
  Number(/[0-9a-f]/i.test(String.fromCharCode(code))),
);

/** A table, since a regular expression mispredicts a branch on every other digit of a digest. */
export function isHex(text: string, length: number): boolean {
  if (text.length !== length) return false;
  for (let at = 0; at < length; at++) if (!IS_HEX[text.charCodeAt(at)]) return false;
  return true;
}

/** Node's own decoder skips what it does not understand, which would hide a damaged hash. */
export function fromBase64(text: string): Buffer | undefined {
  const bytes = Buffer.from(text, 'base64');
  const padded = bytes.toString('base64');
  return text === padded || text === unpadded(padded) ? bytes : undefined;
}

export function unpadded(base64: string): string {
  const end = base64.indexOf('=');
  return end < 0 ? base64 : base64.slice(0, end);
}

/** Lengths are public: the format fixes them. */
export function sameDigest(a: string, b: string): boolean {
  const left = Buffer.from(a);
  const right = Buffer.from(b);
  return left.length > 0 && left.length === right.length && timingSafeEqual(left, right);
}

export function fromHex(text: string): Buffer | undefined {
  return /^(?:[0-9a-f]{2})*$/i.test(text) ? Buffer.from(text, 'hex') : undefined;
}

/** `NaN` for anything but plain digits. */
export function toCount(text: string | undefined): number {
  return text !== undefined && /^\d{1,15}$/.test(text) ? Number(text) : Number.NaN;
}
