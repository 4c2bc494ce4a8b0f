import { readFileSync } from 'node:fs';
import type { HasherOptions, LegacyEntry, StoredPassword } from 'nestjs-heirloom/hashing';

export interface Vector extends StoredPassword {
  scheme: string;
  password: string;
  hash: string;
  match: boolean;
  source: string;
  salt?: string;
  pepper?: string;
  recipe?: string;
  charset?: string;
  params?: Record<string, unknown>;
  note?: string;
}

const file =
  process.env['HASH_VECTORS'] ?? new URL('../fixtures/hash-vectors/vectors.jsonl', import.meta.url);

export const vectors: Vector[] = readFileSync(file, 'utf8')
  .trimEnd()
  .split('\n')
  .map((line) => JSON.parse(line) as Vector);

/** Leaves out the cases at a system's default cost. */
export const quickVectors = vectors.filter(({ note }) => !note?.includes('default cost'));

export const NEEDS_ENTRY = new Set([
  'recipe',
  'des-crypt',
  'mysql-old-password',
  'aspnet-membership-sha1',
  'passport-local-mongoose',
  'joomla-md5',
  'symfony-message-digest',
  'devise-bcrypt',
  'firebase-scrypt',
]);

/** The cheapest argon2id, for tests that write many hashes. */
export const CHEAP = { algorithm: 'argon2id', memoryCost: 8, timeCost: 1 } as const;

export function entriesFor({ scheme, recipe, pepper, charset, params }: Vector): LegacyEntry[] {
  if (!NEEDS_ENTRY.has(scheme) && charset === undefined) return [];
  return [{ scheme, recipe, pepper, charset, ...params }];
}

export function optionsFor(vector: Vector): HasherOptions {
  return { write: CHEAP, legacy: entriesFor(vector) };
}

/** A matching case of this scheme. */
export function sample(scheme: string, test: (vector: Vector) => boolean = () => true): Vector {
  const found = vectors.find((each) => each.scheme === scheme && each.match && test(each));
  if (!found) throw new Error(`No such vector of ${scheme}.`);
  return found;
}
