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

function digest(name: string, algorithm: string, prefix: RegExp): Scheme {
  return prefixed(name, prefix, (rest) => {
    const [salt = '', hex = '', extra] = rest.split('$');
    if (extra !== undefined) return undefined;
    return readHexDigest(algorithm, { head: `${algorithm}$${salt}$`, hex }, (password) =>
      hexDigest(algorithm, salt, password),
    );
  });
}

export const djangoSchemes: Scheme[] = [
  pbkdf2('sha256'),
  pbkdf2('sha1'),
  scrypt,
  prefixed('django-argon2', /^argon2(?=\$)/, (rest) => foreign(readArgon2(rest))),
  prefixed('django-bcrypt', 'bcrypt$', (rest) => foreign(readBcrypt(rest))),
  prefixed('django-bcrypt-sha256', 'bcrypt_sha256$', (rest) =>
    readPrehashedBcrypt(rest, (password) => hexDigest('sha256', password)),
  ),
  digest('django-sha1', 'sha1', /^sha1\$(?!\$)/),
  digest('django-md5', 'md5', /^md5\$(?!\$)/),
  digest('django-unsalted-sha1', 'sha1', /^sha1\$(?=\$)/),
  digest('django-unsalted-md5', 'md5', /^md5\$(?=\$)/),
  prefixed('django-unusable', '!', () => 'unusable'),
];
