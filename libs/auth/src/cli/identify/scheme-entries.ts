// The entries worth trying for the schemes that do not identify themselves.
import { digestSizes } from '../../hashing/encoding.js';
import { builtInSchemes } from '../../hashing/schemes/index.js';
import type { Entry } from '../hashing-options.js';

/** The defaults of the two systems come first. */
const SYMFONY_ROUNDS = [5000, 1, 2, 3, 5, 10, 20, 50, 100, 500, 512, 1000, 1024, 2000, 10_000];
const PBKDF2_ROUNDS = [25_000, 1, 10, 100, 1000, 1024, 2048, 4096, 5000, 10_000, 20_000];

export function fixedEntries(pepper: string | undefined): Entry[] {
  return [
    ...builtInSchemes.filter((each) => 'needsEntry' in each).map(({ name }) => ({ scheme: name })),
    { scheme: 'symfony-message-digest' },
    { scheme: 'passport-local-mongoose' },
    ...(pepper ? [{ scheme: 'devise-bcrypt', pepper }] : []),
  ];
}

/** Iterated digests and PBKDF2 with other parameters, in batches of one algorithm. */
export function iteratedEntries(hash: string): Entry[][] {
  const encoding = /^[\da-f]+$/i.test(hash) ? 'hex' : 'base64';
  const keylen = Buffer.byteLength(hash, encoding);
  if (keylen < 16 || keylen > 1024) return [];
  const symfony = [...digestSizes.keys()].map((algorithm) =>
    SYMFONY_ROUNDS.map((iterations) => ({
      scheme: 'symfony-message-digest',
      algorithm,
      iterations,
      encoding,
    })),
  );
  const pbkdf2 = ['sha256', 'sha1', 'sha512'].map((digestAlgorithm) =>
    PBKDF2_ROUNDS.map((iterations) => ({
      scheme: 'passport-local-mongoose',
      iterations,
      keylen,
      digestAlgorithm,
      encoding,
    })),
  );
  return [...symfony, ...pbkdf2];
}
