import { digestSizes, fromBase64, hexDigest, toCount } from '../encoding.js';
import { readPbkdf2, readScrypt } from '../kdf.js';
import { foreign, prefixed, type Scheme } from '../scheme.js';
import { readArgon2 } from './argon2.js';
import { readBcrypt, readPrehashedBcrypt } from './bcrypt.js';
import { readHexDigest } from './hex-digest.js';

function pbkdf2(algorithm: string): Scheme {
  return prefixed(`django-pbkdf2-${algorithm}`, `pbkdf2_${algorithm}$`, (rest) => {
    const [iterations, salt = '', key = '', extra] = rest.split('$');
    if (extra !== undefined) return undefined;
    return readPbkdf2(algorithm, toCount(iterations), {
      salt: Buffer.from(salt),
      key: fromBase64(key),
      keyLength: digestSizes.get(algorithm),
    });
  });
}

const scrypt = prefixed('django-scrypt', 'scrypt$', (rest) => {
  const [N, salt = '', r, p, key = '', extra] = rest.split('$');
  if (extra !== undefined) return undefined;
  return readScrypt(
    { N: toCount(N), r: toCount(r), p: toCount(p) },
    { salt: Buffer.from(salt), key: fromBase64(key), keyLength: 64 },
  );
});

function digest(algorithm: string, salted: boolean): Scheme {
  const prefix = `${algorithm}$`;
  return {
    name: `django-${salted ? '' : 'unsalted-'}${algorithm}`,
    prefixes: [prefix],
    read({ hash }) {
      if (!hash.startsWith(prefix)) return undefined;
      const [, salt = '', hex = '', extra] = hash.split('$');
      if (salted !== (salt !== '')) return undefined;
      const reading = readHexDigest(algorithm, { head: `${prefix}${salt}$`, hex }, (password) =>
        hexDigest(algorithm, salt, password),
      );
      return reading && extra === undefined ? reading : 'malformed';
    },
  };
}

export const djangoSchemes: Scheme[] = [
  pbkdf2('sha256'),
  pbkdf2('sha1'),
  scrypt,
  prefixed('django-argon2', 'argon2$', (rest) => foreign(readArgon2(`$${rest}`))),
  prefixed('django-bcrypt', 'bcrypt$', (rest) => foreign(readBcrypt(rest))),
  prefixed('django-bcrypt-sha256', 'bcrypt_sha256$', (rest) =>
    readPrehashedBcrypt(rest, (password) => hexDigest('sha256', password)),
  ),
  digest('sha1', true),
  digest('md5', true),
  digest('sha1', false),
  digest('md5', false),
  prefixed('django-unusable', '!', () => 'unusable'),
];
