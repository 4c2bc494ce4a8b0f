// $heirloom$v=1$<the old hash, its digest zeroed>$argon2id$v=19$m=…,t=…,p=…$<salt>$<hash>
//
// The old hash keeps its prefix, rounds and salt, so the ordinary parsers read it. It names no
// recipe: every entry that fitted the row before it was wrapped still gets its turn.
import type { Reading } from './scheme.js';
import { readArgon2 } from './schemes/argon2.js';

export const WRAPPED_PREFIX = '$heirloom$';
export const MAX_WRAPPED_LENGTH = 255;

const VERSION_1 = `${WRAPPED_PREFIX}v=1$`;

export function formatWrapped(blank: string, argon2id: string): string {
  const escaped = Buffer.from(blank)
    .toString('latin1')
    .replace(/[^\w$./+=:*{}-]/g, (byte) => `%${Buffer.from(byte, 'latin1').toString('hex')}`);
  const packed = escaped.replace(/([0A.])\1{7,998}/g, (run) => `${run[0]}(${run.length})`);
  return `${VERSION_1}${packed}${argon2id}`;
}

export function readWrapped(
  hash: string,
): { blank: string; wrapper: Reading } | 'malformed' | 'unknown_format' {
  if (!hash.startsWith(VERSION_1)) {
    return /^\$heirloom\$v=\d+\$/.test(hash) ? 'unknown_format' : 'malformed';
  }
  const split = hash.lastIndexOf('$argon2id$');
  if (split <= VERSION_1.length || hash.length > MAX_WRAPPED_LENGTH) return 'malformed';
  const wrapper = readArgon2(hash.slice(split));
  if (!wrapper) return 'malformed';
  const bytes = hash
    .slice(VERSION_1.length, split)
    .replace(/([0A.])\((\d{1,3})\)/g, (_, fill: string, count: string) => fill.repeat(+count))
    .replace(/%([0-9a-f]{2})/g, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  return { blank: Buffer.from(bytes, 'latin1').toString(), wrapper };
}
