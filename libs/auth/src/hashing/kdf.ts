// Readings for PBKDF2 and scrypt, which many formats wrap in their own notation.
import { pbkdf2, scrypt } from 'node:crypto';
import { promisify } from 'node:util';
import { digestSizes } from './encoding.js';
import type { Reading } from './scheme.js';

/** A shorter key is a prefix of a longer one, so a cut hash would still match, and too easily. */
const MIN_KEY_BYTES = 16;

interface Stored {
  /** `undefined` stands for a field that could not be decoded. */
  readonly salt: Buffer | undefined;
  readonly key: Buffer | undefined;
  /** The length of the key, where the format fixes it. */
  readonly keyLength?: number;
}

export interface ScryptCosts {
  readonly N: number;
  readonly r: number;
  readonly p: number;
}

function isWhole(key: Buffer | undefined, keyLength: number | undefined): key is Buffer {
  return key !== undefined && (keyLength ? key.length === keyLength : key.length >= MIN_KEY_BYTES);
}

export function readPbkdf2(
  algorithm: string,
  iterations: number,
  { salt, key, keyLength }: Stored,
): Reading | undefined {
  const size = digestSizes.get(algorithm);
  if (!size || !salt || !isWhole(key, keyLength) || !(iterations >= 1)) return undefined;
  const work = iterations * Math.ceil(key.length / size);
  return {
    digest: key.toString('hex'),
    cost: `pbkdf2-${algorithm}:${work}`,
    // Node cannot count further, whatever the ceiling.
    demands: { pbkdf2Iterations: iterations < 2 ** 31 ? work : Infinity },
    derive: async (password) =>
      (await promisify(pbkdf2)(password, salt, iterations, key.length, algorithm)).toString('hex'),
  };
}

function scryptBytes({ N, r, p }: ScryptCosts): number {
  return 128 * r * (N + p + 2);
}

export function scryptCost({ N, r, p }: ScryptCosts): string {
  return `scrypt:N=${N},r=${r},p=${p}`;
}

/** The conditions of RFC 7914, which OpenSSL throws on. */
export function isValidScrypt({ N, r, p }: ScryptCosts): boolean {
  const isPowerOfTwo = N >= 2 && 2 ** Math.round(Math.log2(N)) === N;
  return isPowerOfTwo && r >= 1 && p >= 1 && N < 2 ** (16 * r) && r * p < 2 ** 24;
}

export function scryptKey(
  password: Buffer,
  salt: Buffer,
  length: number,
  costs: ScryptCosts,
): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    scrypt(password, salt, length, { ...costs, maxmem: scryptBytes(costs) }, (error, key) =>
      error ? reject(error) : resolve(key),
    );
  });
}

export function readScrypt(
  costs: ScryptCosts,
  { salt, key, keyLength }: Stored,
): Reading | undefined {
  if (!salt || !isWhole(key, keyLength) || !isValidScrypt(costs)) return undefined;
  return {
    digest: key.toString('hex'),
    cost: scryptCost(costs),
    demands: {
      scryptMemoryKiB: costs.N < 2 ** 32 ? scryptBytes(costs) / 1024 : Infinity,
      scryptParallelism: costs.p,
    },
    derive: async (password) =>
      (await scryptKey(password, salt, key.length, costs)).toString('hex'),
  };
}
