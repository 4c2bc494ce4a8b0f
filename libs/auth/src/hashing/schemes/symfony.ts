import { integer, oneOf } from '../../support/options.js';
import { digestSizes, fromBase64, fromHex } from '../encoding.js';
import type { Reading, SchemeFactory } from '../scheme.js';

interface Parameters {
  algorithm?: string;
  iterations?: number;
  encoding?: 'base64' | 'hex';
}

/** Below this, the stretching is no better than MD5-crypt's. */
const WEAK_ITERATIONS = 1000;

export const symfonyScheme: SchemeFactory<Parameters> = {
  name: 'symfony-message-digest',
  rules: {
    algorithm: oneOf(...digestSizes.keys()),
    iterations: integer(1, 2 ** 24),
    encoding: oneOf('base64', 'hex'),
  },
  create({ algorithm = 'sha512', iterations: rounds = 5000, encoding = 'base64' }) {
    const size = digestSizes.get(algorithm)!;
    return {
      usesSalt: true,
      read({ hash, salt }): Reading | undefined {
        const digest = encoding === 'hex' ? fromHex(hash) : fromBase64(hash);
        if (digest?.length !== size) return undefined;
        return {
          digest: encoding === 'hex' ? hash.toLowerCase() : digest.toString(encoding),
          cost: `symfony-${algorithm}:${rounds}`,
          weak: rounds <= WEAK_ITERATIONS,
          passwordRounds: rounds,
          async derive(password, loops) {
            const hex = await loops.run({ kind: 'symfony', algorithm, rounds, password, salt });
            return Buffer.from(hex, 'hex').toString(encoding);
          },
          blank: () => Buffer.alloc(size).toString(encoding),
        };
      },
    };
  },
};
