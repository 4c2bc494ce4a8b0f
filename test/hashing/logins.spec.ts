import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { type LegacyEntry, PasswordHasher } from 'nestjs-heirloom/hashing';
import { describe, expect, it } from 'vitest';
import { CHEAP, sample, type Vector } from './vectors.js';

const logins = readFileSync(
  new URL('../fixtures/hash-vectors/logins.jsonl', import.meta.url),
  'utf8',
)
  .trimEnd()
  .split('\n')
  .map((line) => JSON.parse(line) as Vector & { legacy: LegacyEntry[] });

describe('a password with spaces, quotes and an accent', () => {
  it.each(logins)('logs in before and after the upgrade: $note', async (row) => {
    const hasher = new PasswordHasher({ write: CHEAP, legacy: row.legacy });
    expect(await hasher.verify(row.password, row)).toEqual({
      valid: true,
      scheme: row.scheme,
      needsRehash: true,
    });
    expect((await hasher.verify(row.password.replace("'", ''), row)).valid).toBe(false);

    const wrapped = { hash: (await hasher.wrap(row)) ?? row.hash };
    const hash = await hasher.upgrade(row.password, wrapped);
    expect(hash).toMatch(/^\$argon2id\$/);
    expect((await new PasswordHasher().verify(row.password, { hash })).valid).toBe(true);
    await hasher.close();
  });
});

it('does not trim a password down to the empty one', async () => {
  const hasher = new PasswordHasher({
    legacy: [{ recipe: 'md5(password)', transform: ['trim'] }, 'mysql-old-password'],
  });
  for (const hash of ['d41d8cd98f00b204e9800998ecf8427e', '5030573512345671']) {
    expect((await hasher.verify('  ', { hash })).reason).toBe('mismatch');
  }
});

it('does not take the MD5 of a Drupal 6 password for the password', async () => {
  const row = sample('drupal7', ({ hash }) => hash.startsWith('U'));
  const hasher = new PasswordHasher();
  const md5 = createHash('md5').update(row.password).digest('hex');
  expect((await hasher.verify(md5, row)).valid).toBe(false);
  await hasher.close();
});
