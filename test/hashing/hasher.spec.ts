import { createHash } from 'node:crypto';
import {
  HasherBusyError,
  type HashScheme,
  PasswordHasher,
  UnhashablePasswordError,
} from 'nestjs-heirloom/hashing';
import { describe, expect, it } from 'vitest';
import { CHEAP, entriesFor, sample } from './vectors.js';

const md5 = sample(
  'recipe',
  ({ recipe, hash }) => recipe === 'md5(password)' && hash.length === 32,
);

describe('hash', () => {
  it("writes argon2id with OWASP's parameters and a fresh salt", async () => {
    const hasher = new PasswordHasher();
    const hash = await hasher.hash(' pässword ');
    expect(hash).toMatch(/^\$argon2id\$v=19\$m=19456,t=2,p=1\$[^$]{22}\$[^$]{43}$/);
    expect(await hasher.hash(' pässword ')).not.toBe(hash);
    expect(await hasher.verify(' pässword ', { hash })).toEqual({
      valid: true,
      scheme: 'argon2id',
      needsRehash: false,
    });
    expect(await hasher.verify('pässword', { hash })).toEqual({
      valid: false,
      scheme: 'argon2id',
      needsRehash: false,
      reason: 'mismatch',
    });
  });

  it('writes $2y$ bcrypt, and refuses a password that bcrypt would cut', async () => {
    const hasher = new PasswordHasher({ write: { algorithm: 'bcrypt', cost: 4 } });
    const hash = await hasher.hash('é'.repeat(36));
    expect(hash).toMatch(/^\$2y\$04\$.{53}$/);
    expect(await hasher.verify('é'.repeat(36), { hash })).toMatchObject({
      valid: true,
      needsRehash: false,
    });
    await expect(hasher.hash(`${'é'.repeat(36)}x`)).rejects.toThrow(UnhashablePasswordError);
    await expect(hasher.hash('a\0b')).rejects.toThrow(UnhashablePasswordError);
  });

  it.each([
    ['empty', ''],
    ['over 4 KiB', 'x'.repeat(4097)],
    ['half of a surrogate pair', 'x\ud800'],
    ['not a string', 7 as unknown as string],
  ])('neither writes nor matches a password that is %s', async (_, password) => {
    const hasher = new PasswordHasher({ legacy: ['md5(password)'] });
    await expect(hasher.hash(password)).rejects.toThrow(UnhashablePasswordError);
    const hash = createHash('md5').update(String(password)).digest('hex');
    expect((await hasher.verify(password, { hash })).reason).toBe('mismatch');
  });

  it('does not let bcrypt take a repeated password for the password', async () => {
    const row = sample('bcrypt');
    const typed = `${row.password}\0${row.password}`;
    expect((await new PasswordHasher().verify(typed, row)).valid).toBe(false);
  });
});

describe('a row that cannot match', () => {
  const hasher = new PasswordHasher();
  const cut = (scheme: string, length: number) => sample(scheme).hash.slice(0, length);

  it.each([
    [null, 'empty'],
    [undefined, 'empty'],
    ['    ', 'empty'],
    [Buffer.alloc(32), 'empty'],
    ['!', 'unusable'],
    ['*', 'unusable'],
    ['*0', 'unusable'],
    ['{CRYPT}*', 'unusable'],
    ['hunter2', 'unknown_format'],
    [md5.hash, 'unknown_format'],
    [12_345 as unknown as string, 'malformed'],
    ['$'.repeat(10_000), 'malformed'],
    [cut('bcrypt', 32), 'malformed'],
    [cut('argon2id', 60), 'malformed'],
    [cut('phpass', 32), 'malformed'],
    [cut('mysql41', 32), 'malformed'],
    [cut('werkzeug-scrypt', 100), 'malformed'],
    [cut('django-pbkdf2-sha256', 74), 'malformed'],
    [cut('better-auth', 129), 'malformed'],
    [sample('django-scrypt').hash.replace('$256$', '$255$'), 'malformed'],
    [sample('argon2id').hash.replace('m=256', 'm=4'), 'malformed'],
  ])('%# has its own reason', async (hash, reason) => {
    for (const password of ['hunter2', String(hash)]) {
      expect(await hasher.verify(password, { hash })).toMatchObject({ valid: false, reason });
    }
    expect(hasher.inspect({ hash })).toMatchObject({
      problem: reason,
      grade: 'unusable',
      slow: false,
    });
    expect(await hasher.wrap({ hash })).toBeNull();
  });
});

describe('ceilings', () => {
  it.each([
    ['bcrypt', '$04$', '$31$'],
    ['wordpress-bcrypt', '$04$', '$17$'],
    ['argon2id', 'm=256', 'm=4000000000'],
    ['argon2id', 't=2', 't=1000000'],
    ['argon2id', 'm=256,t=2,p=1', 'm=4096,t=2,p=200'],
    ['phpass', '$P$7', '$P$S'],
    ['drupal7', '$S$5', '$S$S'],
    ['sha512-crypt', 'rounds=1000', 'rounds=999999999'],
    ['ldap-crypt', 'rounds=1000', 'rounds=999999999'],
    ['django-pbkdf2-sha256', '$1000$', '$99999999999$'],
    ['aspnet-identity-v3', 'AQAAAAEAAAPo', 'AQAAAAF/AAPo'],
    ['passlib-scrypt', 'ln=8', 'ln=40'],
    ['adonis-scrypt', 'p=1', 'p=1000'],
    ['spring-scrypt', '$80802$', '$1e0802$'],
    ['magento2', '_262144', '_999999999999'],
  ])('refuse %s with %s raised to %s', async (scheme, from, to) => {
    const { hash, password } = sample(scheme, (each) => each.hash.includes(from));
    const stored = { hash: hash.replace(from, () => to) };
    expect(await new PasswordHasher().verify(password, stored)).toMatchObject({
      scheme,
      reason: 'too_costly',
    });
  });

  it('can be moved', async () => {
    const row = sample('django-pbkdf2-sha256');
    const under = (pbkdf2Iterations: number) =>
      new PasswordHasher({ ceilings: { pbkdf2Iterations } }).verify(row.password, row);
    expect((await under(999)).reason).toBe('too_costly');
    expect((await under(1000)).valid).toBe(true);
  });

  it('refuse a long password that would multiply the work of an iterated hash', async () => {
    const hasher = new PasswordHasher();
    const drupal = sample('drupal7', ({ hash }) => hash.startsWith('$S$D'));
    const wordPress = sample('phpass', ({ hash }) => hash.startsWith('$P$B'));
    expect((await hasher.verify('x'.repeat(4096), drupal)).reason).toBe('too_costly');
    expect((await hasher.verify('x'.repeat(4096), wordPress)).reason).toBe('mismatch');
    await hasher.close();
  });
});

describe('accept', () => {
  it('refuses other schemes, but never the one written', async () => {
    const hasher = new PasswordHasher({ accept: ['bcrypt'] });
    const [bcrypt, mysql, argon2] = [sample('bcrypt'), sample('mysql41'), sample('argon2id')];
    expect((await hasher.verify(bcrypt.password, bcrypt)).valid).toBe(true);
    expect((await hasher.verify(argon2.password, argon2)).valid).toBe(true);
    expect(await hasher.verify(mysql.password, mysql)).toMatchObject({
      valid: false,
      scheme: 'mysql41',
      reason: 'not_accepted',
    });
  });

  it('can take a recipe only inside a wrapped hash', async () => {
    const legacy = ['md5(password)'];
    const hash = await new PasswordHasher({ legacy }).wrap(md5);
    const strict = new PasswordHasher({ legacy, accept: ['wrapped'] });
    expect((await strict.verify(md5.password, { hash })).valid).toBe(true);
    expect((await strict.verify(md5.password, md5)).reason).toBe('not_accepted');
  });

  it('takes the wrapped form of an accepted scheme, which an upgrade may write', async () => {
    const row = sample('mysql-old-password');
    const hasher = new PasswordHasher({ legacy: entriesFor(row), accept: [row.scheme] });
    const hash = await hasher.upgrade(row.password, row);
    expect(await hasher.verify(row.password, { hash })).toMatchObject({
      valid: true,
      scheme: 'wrapped',
    });
  });
});

describe('inspect', () => {
  const hasher = new PasswordHasher();

  it('grades a hash and names its cost', async () => {
    expect(hasher.inspect({ hash: await hasher.hash('secret') })).toEqual({
      scheme: 'argon2id',
      cost: 'argon2:m=19456,t=2,p=1',
      slow: true,
      attempts: 1,
      grade: 'current',
      ambiguous: false,
    });
    expect(hasher.inspect(sample('bcrypt'))).toMatchObject({ cost: 'bcrypt:4', grade: 'outdated' });
    expect(hasher.inspect(sample('django-bcrypt'))).toMatchObject({ cost: 'bcrypt:4' });
    expect(hasher.inspect(sample('phpass'))).toMatchObject({ grade: 'weak', attempts: 3 });
    expect(hasher.inspect(sample('mysql41'))).toMatchObject({ slow: false, grade: 'weak' });
  });

  it('counts both readings of a bcrypt row in a Devise table', () => {
    const row = sample('devise-bcrypt');
    expect(new PasswordHasher({ legacy: entriesFor(row) }).inspect(row)).toMatchObject({
      cost: 'bcrypt:4+bcrypt:4',
      ambiguous: true,
    });
  });

  it.each([
    [md5.hash, 'hex:32'],
    [Buffer.from(md5.hash, 'hex'), 'binary:16'],
    [sample('joomla-md5').hash, 'hex:32:salt'],
    [sample('des-crypt').hash, 'crypt:13'],
    [sample('aspnet-membership-sha1').hash, 'base64:28'],
  ])('describes bare digest %# without guessing its scheme', (hash, shape) => {
    expect(hasher.inspect({ hash })).toMatchObject({ scheme: null, ambiguous: true, shape });
  });
});

describe('the queue', () => {
  const row = sample('bcrypt');

  it('refuses slow work beyond its bound, still checks fast hashes, and recovers', async () => {
    const hasher = new PasswordHasher({ concurrency: 1, maxQueue: 1, legacy: ['md5(password)'] });
    const admitted = [hasher.verify(row.password, row), hasher.verify(row.password, row)];
    const refused = [hasher.verify(row.password, row), hasher.hash('secret')];
    const fast = hasher.verify(md5.password, md5);
    for (const each of refused) await expect(each).rejects.toThrow(HasherBusyError);
    for (const each of [fast, ...admitted]) expect((await each).valid).toBe(true);
    expect((await hasher.verify(row.password, row)).valid).toBe(true);
  });

  it('on close, finishes running work and throws for the rest', async () => {
    const drupal = sample('drupal7');
    const hasher = new PasswordHasher({ concurrency: 1, legacy: ['md5(password)'] });
    const outcomes = Promise.allSettled([1, 2].map(() => hasher.verify(drupal.password, drupal)));
    await hasher.close();
    expect(await outcomes).toMatchObject([{ value: { valid: true } }, { status: 'rejected' }]);
    await expect(hasher.verify(md5.password, md5)).rejects.toThrow('closed');
    await hasher.close();
  });
});

describe('a scheme of your own', () => {
  const sha3 = (...parts: (Buffer | string)[]) =>
    parts.reduce((hash, part) => hash.update(part), createHash('sha3-256')).digest('hex');
  const shop: HashScheme = {
    name: 'shop',
    read: ({ hash, salt }) =>
      hash.startsWith('shop:')
        ? { digest: hash.slice(5), derive: (password) => sha3(salt, password) }
        : undefined,
  };

  it('verifies and upgrades like a built-in one', async () => {
    const hasher = new PasswordHasher({
      write: CHEAP,
      legacy: [{ scheme: shop, charset: 'latin1' }],
    });
    const stored = { hash: `shop:${sha3('42', Buffer.from('né', 'latin1'))}`, salt: 42 };
    expect(await hasher.verify('né', stored)).toEqual({
      valid: true,
      scheme: 'shop',
      needsRehash: true,
    });
    expect((await hasher.verify('ne', stored)).valid).toBe(false);
    expect(await hasher.upgrade('né', stored)).toMatch(/^\$argon2id\$/);
  });

  it("cannot make another scheme's hash a password", async () => {
    const plain: HashScheme = {
      name: 'plain',
      read: ({ hash }) => ({ digest: hash, derive: (password) => password.toString() }),
    };
    const hasher = new PasswordHasher({ legacy: [plain, 'md5(password)'] });
    expect((await hasher.verify('!hunter2', { hash: '!hunter2' })).valid).toBe(true);
    const costly = sample('bcrypt').hash.replace('$04$', '$31$');
    for (const hash of [md5.hash, sample('argon2id').hash, costly, '!', '*']) {
      expect((await hasher.verify(hash, { hash })).valid, hash).toBe(false);
    }
  });

  it('gives a non-match when parsing fails, and an outage when hashing does', async () => {
    const faulty: HashScheme = {
      name: 'faulty',
      read: ({ hash }) => ({
        digest: JSON.parse(hash) as string,
        cost: 'remote',
        derive: () => Promise.reject(new Error('down')),
      }),
    };
    const hasher = new PasswordHasher({ legacy: [faulty], concurrency: 1, maxQueue: 0 });
    expect((await hasher.verify('secret', { hash: 'abc' })).reason).toBe('malformed');
    await expect(hasher.verify('secret', { hash: '"abc"' })).rejects.toThrow('down');
    await expect(hasher.hash('secret')).resolves.toMatch(/^\$argon2id\$/);
  });
});
