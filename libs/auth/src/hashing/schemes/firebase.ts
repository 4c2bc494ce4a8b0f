import { createCipheriv } from 'node:crypto';
import { ConfigError, integer, required, rule, type Rule } from '../../support/options.js';
import { fromBase64 } from '../encoding.js';
import { isValidScrypt, scryptCost, scryptKey } from '../kdf.js';
import type { SchemeFactory, Verdict } from '../scheme.js';

interface Parameters {
  signerKey: string;
  saltSeparator: string;
  rounds: number;
  memCost: number;
}

/** The CLI's export uses the standard alphabet, the Admin SDK the URL-safe one. */
function decode(text: string): Buffer | undefined {
  return fromBase64(text.replaceAll('-', '+').replaceAll('_', '/'));
}

function base64(minBytes: number): Rule {
  return rule(
    "base64, as in the Firebase console's password hash parameters",
    (value) => typeof value === 'string' && (decode(value)?.length ?? -1) >= minBytes,
  );
}

export const firebaseScheme: SchemeFactory<Parameters> = {
  name: 'firebase-scrypt',
  rules: {
    signerKey: required(base64(16)),
    saltSeparator: required(base64(0)),
    rounds: required(integer(1, 16)),
    memCost: required(integer(1, 18)),
  },
  create({ signerKey, saltSeparator, rounds, memCost }) {
    const signer = decode(signerKey)!;
    const separator = decode(saltSeparator)!;
    const costs = { N: 2 ** memCost, r: rounds, p: 1 };
    if (!isValidScrypt(costs)) throw new ConfigError('"memCost" is too high for these "rounds".');
    return {
      usesSalt: true,
      read(row): Verdict {
        const digest = decode(row.hash);
        if (digest?.length !== signer.length) return undefined;
        const salt = decode(row.salt.toString());
        if (!salt) return 'malformed';
        return {
          digest: digest.toString('hex'),
          cost: scryptCost(costs),
          async derive(password) {
            const key = await scryptKey(password, Buffer.concat([salt, separator]), 32, costs);
            return createCipheriv('aes-256-ctr', key, Buffer.alloc(16))
              .update(signer)
              .toString('hex');
          },
        };
      },
    };
  },
};
