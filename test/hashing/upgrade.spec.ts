import { createHash } from 'node:crypto';
import { type HasherOptions, PasswordHasher, type StoredPassword } from 'nestjs-heirloom/hashing';
import { afterEach, describe, expect, it } from 'vitest';
import { CHEAP, entriesFor, sample } from './vectors.js';

const md5 = (text: string) => createHash('md5').update(text).digest('hex');

const open: PasswordHasher[] = [];
afterEach(() => Promise.all(open.splice(0).map((hasher) => hasher.close())));

function make(options: HasherOptions = {}) {
  open.push(new PasswordHasher({ write: CHEAP, ...options }));
  return open.at(-1)!;
}

/** Logs in, and gives the row as it would be stored afterwards. */
async function logIn(hasher: PasswordHasher, typed: string, stored: StoredPassword) {
  const result = await hasher.verify(typed, stored);
  expect(result.valid, `login with ${JSON.stringify(typed)}`).toBe(true);
  const hash = (await hasher.upgrade(typed, stored, result)) ?? stored.hash;
  return { hash: hash as string, salt: stored.salt };
}

describe('upgrade', () => {
  it('never hashes a password that was not verified against this row', async () => {
    const hasher = make({ legacy: ['md5(password . salt)'] });
    const stored = { hash: md5('rightA'), salt: 'A' };
    const result = await hasher.verify('right', stored);
    const forged = { valid: true, scheme: 'recipe', needsRehash: true };
    expect(await hasher.upgrade('wrong', stored)).toBeNull();
    expect(await hasher.upgrade('wrong', stored, result)).toBeNull();
    expect(await hasher.upgrade('wrong', stored, forged)).toBeNull();
    expect(await hasher.upgrade('right', { ...stored, hash: md5('other') }, result)).toBeNull();
    expect(await hasher.upgrade('right', { ...stored, salt: 'B' }, result)).toBeNull();
  });

  it('does not verify again when given the result', async () => {
    let derived = 0;
    const derive = (password: Buffer) => (derived++, md5(password.toString()));
    const hasher = make({
      legacy: [{ name: 'counted', read: ({ hash }) => ({ digest: hash, derive }) }],
    });
    expect((await logIn(hasher, 'secret', { hash: md5('secret') })).hash).toMatch(/^\$argon2id\$/);
    expect(derived).toBe(1);
  });

  it.each([
    [{ memoryCost: 32, timeCost: 1 }, 'm=64,t=2'],
    [{ memoryCost: 256, timeCost: 1 }, 'm=256,t=2'],
    [{ memoryCost: 32, timeCost: 5 }, 'm=64,t=5'],
    [{ memoryCost: 256, timeCost: 5 }, null],
    [{ memoryCost: 64, timeCost: 2, parallelism: 2 }, null],
  ])('raises argon2id from %j to %s, lowering nothing', async (old, expected) => {
    const hash = await make({ write: { algorithm: 'argon2id', ...old } }).hash('secret');
    const hasher = make({ write: { algorithm: 'argon2id', memoryCost: 64, timeCost: 2 } });
    expect((await hasher.verify('secret', { hash })).needsRehash).toBe(expected !== null);
    const next = await hasher.upgrade('secret', { hash });
    expect(next && /m=\d+,t=\d+/.exec(next)![0]).toBe(expected);
  });

  it("keeps the strength of a hash in another system's notation", async () => {
    const row = sample('django-argon2');
    expect((await logIn(make(), row.password, row)).hash).toMatch(/^\$argon2id\$v=19\$m=256,/);
  });

  it('raises the cost of bcrypt, and never lowers it', async () => {
    const at = (cost: number) => make({ write: { algorithm: 'bcrypt', cost } });
    const hash = await at(5).hash('secret');
    expect(await at(6).upgrade('secret', { hash })).toMatch(/^\$2y\$06\$/);
    expect(await at(4).upgrade('secret', { hash })).toBeNull();
  });

  it('keeps the old hash when bcrypt cannot take the password', async () => {
    const long = 'x'.repeat(73);
    const hasher = make({ write: { algorithm: 'bcrypt', cost: 4 }, legacy: ['md5(password)'] });
    expect(await hasher.upgrade(long, { hash: md5(long) })).toBeNull();
  });
});

describe("a login with a text that is not the user's usual password", () => {
  const long = sample('bcrypt', ({ note }) => note === 'over 72 bytes');
  const longDevise = sample('devise-bcrypt', ({ password }) => password.length > 72);
  const des = sample('des-crypt', ({ password }) => /^[!-~]{9,}$/.test(password));
  const old = sample('mysql-old-password', ({ password }) => password.includes(' '));
  const wordPress = sample('wordpress-bcrypt', ({ password }) => password.startsWith('  '));
  const phpass = sample('phpass');
  const drupal = sample('drupal7');
  const betterAuth = sample('better-auth', ({ note }) => !!note?.includes('full-width'));

  const cases = [
    ['bcrypt, the first 72 bytes', long, long.password.slice(0, 72)],
    ['bcrypt, another ending', long, `${long.password}typo`],
    ['Devise, the first 72 bytes', longDevise, longDevise.password.slice(0, 72)],
    ['des-crypt, the first 8 bytes', des, des.password.slice(0, 8)],
    ['OLD_PASSWORD, no spaces', old, old.password.replaceAll(' ', '')],
    ['WordPress, no spaces around', wordPress, wordPress.password.trim()],
    ['phpass, a pasted space', phpass, `${phpass.password} `],
    ['Drupal, a pasted line end', drupal, `${drupal.password}\n`],
    ['Better Auth, another form', betterAuth, betterAuth.password.normalize('NFKC')],
  ] as const;

  describe.each([CHEAP, { algorithm: 'bcrypt', cost: 5 } as const])(
    'writing $algorithm',
    (write) => {
      it.each(cases)('leaves the usual one working: %s', async (_, row, typed) => {
        expect(typed).not.toBe(row.password);
        const hasher = make({ write, legacy: entriesFor(row) });
        let stored = await logIn(hasher, typed, row);
        stored = await logIn(hasher, typed, stored);
        stored = await logIn(hasher, row.password, stored);
        await logIn(hasher, typed, stored);
        expect((await hasher.verify(`x${typed}`, stored)).valid).toBe(false);
      });
    },
  );

  it('keeps a PBKDF2 hash, which ignores a NUL at the end', async () => {
    const row = sample('werkzeug-pbkdf2');
    expect((await logIn(make(), `${row.password}\0`, row)).hash).toBe(row.hash);
  });

  it('leaves it working where a recipe drops part of the password', async () => {
    const hasher = make({ legacy: ['md5(password)', 'md5(upper(password))'] });
    const stored = await logIn(hasher, 'SECRET', { hash: md5('SECRET') });
    expect(stored.hash).toMatch(/^\$heirloom\$/);
    await logIn(hasher, 'Secret', stored);
  });

  it('leaves every letter case working under lower(password)', async () => {
    const hasher = make({ legacy: ['md5(lower(password))'] });
    const stored = await logIn(hasher, 'secret', { hash: md5('secret') });
    expect(stored.hash).toMatch(/^\$heirloom\$/);
    await logIn(hasher, 'Secret', stored);
  });

  it('lowers only ASCII letters, and writes a plain hash, under lower(salt)', async () => {
    const hasher = make({ legacy: ['md5(lower(salt) . password)'] });
    const row = { hash: md5('@az[ÉmileSecret'), salt: '@AZ[ÉMILE' };
    expect((await hasher.verify('secret', row)).valid).toBe(false);
    expect((await logIn(hasher, 'Secret', row)).hash).toMatch(/^\$argon2id\$/);
  });

  it('leaves it working when the escaped form was typed', async () => {
    const legacy = [{ recipe: 'md5(password)', transform: ['addslashes' as const] }];
    const hasher = make({ legacy: [...legacy, 'md5(password)'] });
    await logIn(hasher, "it's", await logIn(hasher, "it\\'s", { hash: md5("it\\'s") }));
  });

  it('still ends in an ordinary hash where the old system trimmed, through later upgrades', async () => {
    const first = await logIn(make(), wordPress.password, wordPress);
    expect(make().inspect(first)).toMatchObject({ scheme: 'argon2id', grade: 'current' });
    const stronger = make({ write: { ...CHEAP, timeCost: 2 } });
    const second = await logIn(stronger, wordPress.password.trim(), first);
    expect(second.hash).toContain('t=2');
    await logIn(stronger, wordPress.password, second);
  });

  it('does not start trimming where the old system did not', async () => {
    const row = sample('mysql41');
    const stored = await logIn(make(), row.password, row);
    expect((await make().verify(`${row.password} `, stored)).valid).toBe(false);
  });

  it('replaces a des-crypt hash of a password that it read in full', async () => {
    const row = sample('des-crypt', ({ note }) => note === 'shorter than 8 bytes');
    const stored = await logIn(make({ legacy: ['des-crypt'] }), row.password, row);
    expect(stored.hash).toMatch(/^\$argon2id\$/);
  });
});

describe('a table that mixes old bcrypt with bcrypt written here', () => {
  it.each([
    ['a pepper', sample('devise-bcrypt')],
    ['a charset', sample('bcrypt', ({ charset, source }) => !!charset && source.startsWith('PHP'))],
  ])('verifies both, and upgrades the rows with %s', async (_, row) => {
    const hasher = make({ write: { algorithm: 'bcrypt', cost: 4 }, legacy: entriesFor(row) });
    const stored = await logIn(hasher, row.password, row);
    const current = { valid: true, scheme: 'bcrypt', needsRehash: false };
    expect(await hasher.verify(row.password, stored)).toEqual(current);
    expect((await make().verify(row.password, stored)).valid).toBe(true);
    expect(await hasher.verify('密码', { hash: await hasher.hash('密码') })).toEqual(current);
  });
});
