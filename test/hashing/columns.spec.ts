import { createHash } from 'node:crypto';
import { PasswordHasher, type StoredPassword } from 'nestjs-heirloom/hashing';
import { describe, expect, it } from 'vitest';
import { CHEAP, sample } from './vectors.js';

const md5 = (data: string | Buffer) => createHash('md5').update(data).digest();
const hex = (data: string | Buffer) => md5(data).toString('hex');
const padded = (bytes: Buffer, width: number) => Buffer.concat([bytes], width);

async function expectLogin(hasher: PasswordHasher, password: string, stored: StoredPassword) {
  const wrapped = await hasher.wrap(stored);
  for (const hash of [stored.hash, wrapped ?? stored.hash]) {
    expect((await hasher.verify(password, { ...stored, hash })).valid).toBe(true);
    expect((await hasher.verify(`x${password}`, { ...stored, hash })).valid).toBe(false);
  }
}

describe('the hash column', () => {
  it('may be binary and padded with NULs', async () => {
    const { password, hash } = sample('bcrypt');
    const bytes = new Uint8Array(padded(Buffer.from(hash), 64));
    await expectLogin(new PasswordHasher({ legacy: ['sha512(password)'] }), password, {
      hash: bytes,
    });
  });

  it.each(['md5(password)', 'md5_raw(password)'])(
    'may hold the raw bytes of %s',
    async (recipe) => {
      const hasher = new PasswordHasher({ write: CHEAP, legacy: [recipe] });
      const passwords = Array.from({ length: 2000 }, (_, index) => `secret${index}`);
      const looksLike: ((digest: Buffer) => boolean)[] = [
        (digest) => digest[15] === 0,
        (digest) => digest[15] === 0x20,
        (digest) => digest[0] === '!'.charCodeAt(0),
        (digest) => digest[0] === '*'.charCodeAt(0),
      ];
      for (const test of looksLike) {
        const password = passwords.find((each) => test(md5(each)))!;
        await expectLogin(hasher, password, { hash: md5(password) });
        await expectLogin(hasher, password, { hash: padded(md5(password), 32) });
      }
    },
  );

  it('may hold an LDAP label or MySQL hex in another case', async () => {
    for (const [row, length] of [
      [sample('ldap-ssha'), 6],
      [sample('mysql41'), 41],
    ] as const) {
      const hash = row.hash.slice(0, length).toLowerCase() + row.hash.slice(length);
      await expectLogin(new PasswordHasher({ write: CHEAP }), row.password, { hash });
    }
  });
});

describe('the salt column', () => {
  const hasher = new PasswordHasher({ write: CHEAP, legacy: ['md5(password . salt)'] });

  it.each([
    [0, '0'],
    [4821, '4821'],
    [9_007_199_254_740_993n, '9007199254740993'],
    [null, ''],
    ['ab  ', 'ab'],
    ['ab ', 'ab '],
    [Buffer.from('ab\0\0'), 'ab'],
    [Buffer.from('ab\0'), 'ab\0'],
  ])('case %# gives the salt that the old app used', async (salt, used) => {
    await expectLogin(hasher, 'secret', { hash: hex(`secret${used}`), salt });
  });

  it("may have been in the entry's charset", async () => {
    const latin1 = new PasswordHasher({
      legacy: [{ recipe: 'md5(password . salt)', charset: 'latin1' }],
    });
    await expectLogin(latin1, 'né', { hash: hex(Buffer.from('nésél', 'latin1')), salt: 'sél' });
  });

  it('may also be part of the hash', async () => {
    const suffixed = new PasswordHasher({ legacy: ["md5(password . salt) . '|' . salt"] });
    await expectLogin(suffixed, 'secret', { hash: `${hex('secretAé ')}|Aé `, salt: 'Aé ' });
  });
});
