import { hash } from 'node:crypto';
import { toCrypt64 } from './crypt64.js';

/** Hashes the last digest followed by `tail`, again and again. */
function stretch(algorithm: string, first: Buffer, tail: Buffer, times: number): Buffer {
  let digest = hash(algorithm, first, 'buffer');
  const block = Buffer.concat([digest, tail]);
  for (let round = 0; round < times; round++) {
    block.set(digest);
    digest = hash(algorithm, block, 'buffer');
  }
  return digest;
}

export function phpass(algorithm: string, password: Buffer, salt: Buffer, rounds: number): string {
  return toCrypt64(stretch(algorithm, Buffer.concat([salt, password]), password, rounds));
}

export function symfonyDigest(
  algorithm: string,
  password: Buffer,
  salt: Buffer,
  rounds: number,
): string {
  const braced = salt.length > 0 ? [Buffer.from('{'), salt, Buffer.from('}')] : [];
  const salted = Buffer.concat([password, ...braced]);
  return stretch(algorithm, salted, salted, rounds - 1).toString('hex');
}
