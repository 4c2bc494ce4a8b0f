import { createHash, hash } from 'node:crypto';
import { toCrypt64 } from './crypt64.js';

const NOTHING = Buffer.alloc(0);

function digestOf(algorithm: string, parts: Buffer[]): Buffer {
  return hash(algorithm, Buffer.concat(parts), 'buffer');
}

/** `source`, repeated or cut to a length. */
function cycled(source: Buffer, length: number): Buffer {
  return Buffer.alloc(length, source);
}

/** One part for each bit of `length`, lowest first. */
function byBits(length: number, one: Buffer, zero: Buffer): Buffer[] {
  const parts: Buffer[] = [];
  for (let bits = length; bits > 0; bits >>= 1) parts.push(bits & 1 ? one : zero);
  return parts;
}

/** The rounds that MD5-crypt and SHA-crypt share. */
function mix(algorithm: string, start: Buffer, key: Buffer, salt: Buffer, rounds: number): Buffer {
  let digest = start;
  for (let round = 0; round < rounds; round++) {
    digest = digestOf(algorithm, [
      round % 2 ? key : digest,
      round % 3 ? salt : NOTHING,
      round % 7 ? key : NOTHING,
      round % 2 ? digest : key,
    ]);
  }
  return digest;
}

const MD5_ORDER = [12, 6, 0, 13, 7, 1, 14, 8, 2, 15, 9, 3, 5, 10, 4, 11];

export function md5Crypt(magic: string, password: Buffer, salt: Buffer): string {
  const alternate = digestOf('md5', [password, salt, password]);
  const start = digestOf('md5', [
    password,
    Buffer.from(magic),
    salt,
    cycled(alternate, password.length),
    ...byBits(password.length, Buffer.alloc(1), password.subarray(0, 1)),
  ]);
  const digest = mix('md5', start, password, salt, 1000);
  return toCrypt64(MD5_ORDER.map((at) => digest[at]!));
}

/** SHA-crypt writes a byte from each third of the digest at a time, turning each triple further. */
function shaOrder(size: number, turn: number): number[] {
  const third = Math.floor(size / 3);
  const order: number[] = [];
  for (let group = 0; group < third; group++) {
    for (const place of [2, 1, 0]) order.push(group + third * ((place + group * turn) % 3));
  }
  for (let at = third * 3; at < size; at++) order.push(at);
  return order;
}

const SHA_ORDER = { sha256: shaOrder(32, 2), sha512: shaOrder(64, 1) };

export function shaCrypt(
  algorithm: 'sha256' | 'sha512',
  password: Buffer,
  salt: Buffer,
  rounds: number,
): string {
  const repeated = (part: Buffer, times: number): Buffer => {
    const state = createHash(algorithm);
    for (let count = 0; count < times; count++) state.update(part);
    return cycled(state.digest(), part.length);
  };
  const alternate = digestOf(algorithm, [password, salt, password]);
  const start = digestOf(algorithm, [
    password,
    salt,
    cycled(alternate, password.length),
    ...byBits(password.length, alternate, password),
  ]);
  const key = repeated(password, password.length);
  const digest = mix(algorithm, start, key, repeated(salt, 16 + start[0]!), rounds);
  return toCrypt64(SHA_ORDER[algorithm].map((at) => digest[at]!));
}
