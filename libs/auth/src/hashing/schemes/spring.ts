// The values of Spring Security's DelegatingPasswordEncoder.
import { fromBase64, fromHex } from '../encoding.js';
import { readPbkdf2, readScrypt } from '../kdf.js';
import { foreign, prefixed, type Scheme } from '../scheme.js';
import { readArgon2 } from './argon2.js';
import { readBcrypt } from './bcrypt.js';

function labelled(id: string): string[] {
  return [`{${id}}`, `{${id}@SpringSecurity_v5_8}`];
}

const PBKDF2_KEY_BYTES = 32;

/** The value carries no parameters. Each generation of defaults has its own length of salt. */
const PBKDF2_DEFAULTS = new Map<number, [string, number]>([
  [8, ['sha1', 185_000]],
  [16, ['sha256', 310_000]],
]);

const pbkdf2 = prefixed('spring-pbkdf2', labelled('pbkdf2'), (rest, hash) => {
  const bytes = fromHex(rest);
  const saltLength = (bytes?.length ?? 0) - PBKDF2_KEY_BYTES;
  const defaults = PBKDF2_DEFAULTS.get(saltLength);
  if (!bytes || !defaults || (hash.includes('@') && saltLength !== 16)) return undefined;
  return readPbkdf2(...defaults, {
    salt: bytes.subarray(0, saltLength),
    key: bytes.subarray(saltLength),
  });
});

const scrypt = prefixed('spring-scrypt', labelled('scrypt'), (rest) => {
  const [, hex = '', salt = '', key = ''] =
    /^\$([0-9a-f]{1,7})\$([^$]*)\$([^$]+)$/i.exec(rest) ?? [];
  const packed = Number.parseInt(hex, 16);
  return readScrypt(
    { N: 2 ** (packed >> 16), r: (packed >> 8) & 0xff, p: packed & 0xff },
    { salt: fromBase64(salt), key: key.length % 4 === 0 ? fromBase64(key) : undefined },
  );
});

export const springSchemes: Scheme[] = [
  prefixed('spring-bcrypt', '{bcrypt}', (rest) => foreign(readBcrypt(rest))),
  prefixed('spring-argon2', labelled('argon2'), (rest) => foreign(readArgon2(rest))),
  pbkdf2,
  scrypt,
];
