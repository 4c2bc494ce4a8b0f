import { existsSync } from 'node:fs';
import { PasswordHasher } from 'nestjs-heirloom/hashing';
import { expect, it } from 'vitest';
import { heirloom, heirloomJson, RECIPE, salted, scratchFile } from '../support/cli.js';
import { describeCommands } from './database-suite.js';
import { openUsers } from './users-table.js';

describeCommands('sqlite');

it('wraps in a CHAR(32), whose length SQLite ignores', async () => {
  const { source, wrap, lockedOut, wrapped } = await openUsers('sqlite', 3, 'CHAR(32)');
  expect((await heirloomJson(['audit', ...source])).width).toMatchObject({
    holds: null,
    enough: true,
  });
  expect((await wrap().done).code).toBe(0);
  expect(await wrapped()).toHaveLength(3);
  expect(await lockedOut()).toEqual([]);
});

it('changes no row of a column that a CHECK keeps too narrow', async () => {
  const { rows, wrap } = await openUsers('sqlite', 3, 'TEXT CHECK (length(user_pass) <= 32)');
  const before = await rows();
  expect(await wrap().done).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Stopped after 0 rows: CHECK constraint failed'),
  });
  expect(await rows()).toEqual(before);
});

it('rolls back and stops when a trigger alters what wrap writes', async () => {
  const { db, rows, wrap } = await openUsers('sqlite', 3);
  await db.query(`CREATE TRIGGER lowered AFTER UPDATE ON members BEGIN
    UPDATE members SET user_pass = lower(user_pass) WHERE uid = NEW.uid; END`);
  const before = await rows();
  expect(await wrap().done).toMatchObject({ code: 1, stderr: expect.stringContaining('trigger') });
  expect(await rows()).toEqual(before);
});

it('takes the proof from --hash once the known account is upgraded', async () => {
  const { source, wrap, wrapped, setHash } = await openUsers('sqlite', 3);
  await setHash(1, await new PasswordHasher().hash('password-1'));
  expect(await wrap().done).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('proves nothing'),
  });
  expect(await wrapped()).toEqual([]);

  const proof = ['--hash', salted('password-1', 's1x'), '--salt', 's1x'];
  await heirloom(['wrap', ...source, '--recipe', RECIPE, ...proof, '--yes'], {
    input: 'password-1',
  });
  expect(await wrapped()).toHaveLength(2);
});

it('asks for the recipe of wrapped rows, and does not call its config complete', async () => {
  const { source, wrap } = await openUsers('sqlite', 2);
  await wrap().done;
  const report = await heirloomJson(['audit', ...source]);
  expect(report).toMatchObject({ schemes: { wrapped: 2 }, problems: { 'no-recipe': { rows: 2 } } });
  expect(report.config).toContain('// Not complete');
});

it('creates no database at a wrong path, and points an export to --file', async () => {
  const path = scratchFile('id,password\n');
  const missing = await heirloom(['wrap', '--url', `${path}.db`, '--table', 'users', '--yes']);
  expect(missing).toMatchObject({ code: 2, stderr: expect.stringContaining('no SQLite file') });
  expect(existsSync(`${path}.db`)).toBe(false);
  expect((await heirloom(['audit', '--url', path, '--table', 'users'])).stderr).toContain('--file');
});
