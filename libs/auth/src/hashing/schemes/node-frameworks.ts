import { integer, oneOf } from '../../support/options.js';
import { digestSizes, fromBase64, fromHex, toCount } from '../encoding.js';
import { readPbkdf2, readScrypt } from '../kdf.js';
import { prefixed, type Reading, type Scheme, type SchemeFactory } from '../scheme.js';

const betterAuth: Scheme = {
  name: 'better-auth',
  read({ hash }) {
    // A tail of over 64 digits is no salt of Joomla's, so it is this format, cut or whole.
    if (hash[32] !== ':' || !/^[0-9a-f]{32}:[0-9a-f]{65,}$/i.test(hash)) return undefined;
    const reading = readScrypt(
      { N: 16_384, r: 16, p: 1 },
      // The salt is hashed as text, and was written in lower case.
      {
        salt: Buffer.from(hash.slice(0, 32).toLowerCase()),
        key: fromHex(hash.slice(33)),
        keyLength: 64,
      },
    );
    return reading ? { ...reading, forms: [['nfkc']] } : 'malformed';
  },
};

const adonis = prefixed('adonis-scrypt', '$scrypt$n=', (rest) => {
  const [, N, r, p, salt = '', key = ''] =
    /^(\d+),r=(\d+),p=(\d+)\$([^$]*)\$([^$]+)$/.exec(rest) ?? [];
  return readScrypt(
    { N: toCount(N), r: toCount(r), p: toCount(p) },
    { salt: fromBase64(salt), key: fromBase64(key) },
  );
});

interface MongooseParameters {
  iterations?: number;
  keylen?: number;
  digestAlgorithm?: string;
  encoding?: 'hex' | 'base64';
}

const mongoose: SchemeFactory<MongooseParameters> = {
  name: 'passport-local-mongoose',
  rules: {
    iterations: integer(1, 2 ** 31 - 1),
    keylen: integer(8, 4096),
    digestAlgorithm: oneOf(...digestSizes.keys()),
    encoding: oneOf('hex', 'base64'),
  },
  create: ({
    iterations = 25_000,
    keylen = 512,
    digestAlgorithm = 'sha256',
    encoding = 'hex',
  }) => ({
    usesSalt: true,
    read({ hash, salt }): Reading | undefined {
      const key = encoding === 'hex' ? fromHex(hash) : fromBase64(hash);
      return readPbkdf2(digestAlgorithm, iterations, { salt, key, keyLength: keylen });
    },
  }),
};

export const nodeFrameworkSchemes: (Scheme | SchemeFactory)[] = [betterAuth, adonis, mongoose];
