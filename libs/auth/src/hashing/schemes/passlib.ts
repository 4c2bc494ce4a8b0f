import { digestSizes, fromBase64, toCount } from '../encoding.js';
import { readPbkdf2, readScrypt } from '../kdf.js';
import { prefixed, type Scheme } from '../scheme.js';

function pbkdf2(algorithm: string, prefix: string): Scheme {
  return prefixed(`passlib-pbkdf2-${algorithm}`, prefix, (rest) => {
    const [iterations, salt = '', key = '', extra] = rest.replaceAll('.', '+').split('$');
    if (extra !== undefined) return undefined;
    return readPbkdf2(algorithm, toCount(iterations), {
      salt: fromBase64(salt),
      key: fromBase64(key),
      keyLength: digestSizes.get(algorithm),
    });
  });
}

const scrypt = prefixed('passlib-scrypt', '$scrypt$ln=', (rest) => {
  const [, logN, r, p, salt = '', key = ''] =
    /^(\d+),r=(\d+),p=(\d+)\$([^$]*)\$([^$]+)$/.exec(rest) ?? [];
  return readScrypt(
    { N: 2 ** toCount(logN), r: toCount(r), p: toCount(p) },
    { salt: fromBase64(salt), key: fromBase64(key), keyLength: 32 },
  );
});

export const passlibSchemes: Scheme[] = [
  pbkdf2('sha1', '$pbkdf2$'),
  pbkdf2('sha256', '$pbkdf2-sha256$'),
  pbkdf2('sha512', '$pbkdf2-sha512$'),
  scrypt,
];
