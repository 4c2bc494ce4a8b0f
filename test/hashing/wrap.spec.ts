import { createHash } from 'node:crypto';
import { PasswordHasher } from 'nestjs-heirloom/hashing';
import { describe, expect, it } from 'vitest';
import { CHEAP, entriesFor, sample } from './vectors.js';

const md5 = (text: string) => createHash('md5').update(text).digest('hex');

describe('wrap', () => {
  it('hides the digest, opens with the password alone, and ends at the next login', async () => {
    const hasher = new PasswordHasher({
      legacy: [{ recipe: 'md5(pepper . password)', pepper: 'Pepper' }],
    });
    const digest = md5('Peppersecret');
    const hash = (await hasher.wrap({ hash: digest.toUpperCase() }))!;
    expect(hash).toMatch(
      /^\$heirloom\$v=1\$0\(32\)\$argon2id\$v=19\$m=19456,t=2,p=1\$[^$]{22}\$[^$]{43}$/,
    );
    for (const wrong of [digest, digest.toUpperCase(), hash, '0'.repeat(32), 'Secret']) {
      expect((await hasher.verify(wrong, { hash })).reason).toBe('mismatch');
    }
    expect(await hasher.verify('secret', { hash })).toEqual({
      valid: true,
      scheme: 'wrapped',
      needsRehash: true,
    });
    const next = await hasher.upgrade('secret', { hash });
    expect(await new PasswordHasher().verify('secret', { hash: next })).toMatchObject({
      valid: true,
      scheme: 'argon2id',
    });
  });

  it('keeps every entry that could explain the row, in any later order', async () => {
    const legacy = ['md5(password)', 'md5(md5(password) . salt)', 'joomla-md5'];
    const hasher = new PasswordHasher({ write: CHEAP, legacy });
    const later = new PasswordHasher({ legacy: ['sha1(password)', ...legacy.toReversed()] });
    for (const digest of [md5('secret'), md5(`${md5('secret')}ab`)]) {
      const hash = await hasher.wrap({ hash: digest, salt: 'ab' });
      expect((await later.verify('secret', { hash, salt: 'ab' })).valid).toBe(true);
      expect((await later.verify(digest, { hash, salt: 'ab' })).valid).toBe(false);
    }
  });

  it('keeps a salt that is part of the hash, whatever its characters', async () => {
    const hasher = new PasswordHasher({ write: CHEAP, legacy: ['joomla-md5'] });
    for (const salt of ['0(32)%41é', '$argon2id$ AAAAAAAAAA', '00000000.']) {
      const hash = await hasher.wrap({ hash: `${md5(`secret${salt}`)}:${salt}` });
      expect(hash).toMatch(/^[!-~]+$/);
      expect((await hasher.verify('secret', { hash })).valid).toBe(true);
    }
  });

  it('leaves alone what is strong, already wrapped, or would not fit 255 characters', async () => {
    const hasher = new PasswordHasher({ write: CHEAP });
    const salt = 'xy'.repeat(90);
    expect(await hasher.wrap(sample('bcrypt'))).toBeNull();
    expect(await hasher.wrap({ hash: (await hasher.wrap(sample('mysql41')))! })).toBeNull();
    expect(await hasher.wrap({ hash: `md5$${salt}$${md5(`${salt}secret`)}` })).toBeNull();
  });

  it('leaves alone a row that two entries read as different digests', async () => {
    const legacy = ['md5(password)', 'substr(base64(sha256_raw(password)), 0, 32)'];
    expect(await new PasswordHasher({ legacy }).wrap({ hash: md5('secret') })).toBeNull();
  });

  it('says why a wrapped hash cannot be read', async () => {
    const row = sample('des-crypt');
    const hasher = new PasswordHasher({ legacy: entriesFor(row) });
    const hash = (await hasher.wrap(row))!;
    const problem = (changed: string) => hasher.inspect({ hash: changed }).problem;
    expect(problem(hash.slice(0, 64))).toBe('malformed');
    expect(problem(hash.replace('v=1$', 'v=2$'))).toBe('unknown_format');
    expect(problem(hash.replace('m=19456', 'm=99999999'))).toBe('too_costly');
    expect(new PasswordHasher().inspect({ hash })).toMatchObject({
      scheme: 'wrapped',
      problem: 'unknown_format',
    });
  });
});
