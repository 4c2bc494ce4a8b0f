import { createHmac } from 'node:crypto';
import { digestSizes, fromHex, toCount } from '../encoding.js';
import { readPbkdf2, readScrypt } from '../kdf.js';
import { prefixed, type Scheme } from '../scheme.js';
import { readHexDigest } from './hex-digest.js';

const pbkdf2 = prefixed('werkzeug-pbkdf2', 'pbkdf2:', (rest) => {
  const [, algorithm = '', count, salt = '', key = ''] =
    /^(\w+):(\d+)\$([^$]*)\$(\w+)$/.exec(rest) ?? [];
  return readPbkdf2(algorithm, toCount(count), {
    salt: Buffer.from(salt),
    key: fromHex(key),
    keyLength: digestSizes.get(algorithm),
  });
});

const scrypt = prefixed('werkzeug-scrypt', 'scrypt:', (rest) => {
  const [, N, r, p, salt = '', key = ''] = /^(\d+):(\d+):(\d+)\$([^$]*)\$(\w+)$/.exec(rest) ?? [];
  return readScrypt(
    { N: toCount(N), r: toCount(r), p: toCount(p) },
    { salt: Buffer.from(salt), key: fromHex(key), keyLength: 64 },
  );
});

/** `method='sha256'`, before Werkzeug 3. With md5 and sha1 it looks like Django's, so it is opt-in. */
const hmac: Scheme = {
  name: 'werkzeug-hmac',
  needsEntry: true,
  read({ hash }) {
    const [, algorithm = '', salt = '', hex = ''] = /^(\w+)\$([^$]+)\$(\w+)$/.exec(hash) ?? [];
    return readHexDigest(algorithm, { head: `${algorithm}$${salt}$`, hex }, (password) =>
      createHmac(algorithm, salt).update(password).digest('hex'),
    );
  },
};

export const werkzeugSchemes: Scheme[] = [pbkdf2, scrypt, hmac];
