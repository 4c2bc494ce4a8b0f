import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { expect, it } from 'vitest';
import { heirloom, launch, RECIPE, scratchFile, USERS_CSV } from '../support/cli.js';
import { openUsers } from './users-table.js';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));

it('runs where only its own dependencies are installed, with no Nest or TypeORM', async () => {
  const root = dirname(scratchFile('{}', 'package.json'));
  const home = join(root, 'node_modules', manifest.name);
  for (const path of ['package.json', 'dist/esm'])
    cpSync(path, join(home, path), { recursive: true });
  const install = (name: string) => {
    mkdirSync(dirname(join(root, 'node_modules', name)), { recursive: true });
    symlinkSync(resolve('node_modules', name), join(root, 'node_modules', name), 'junction');
  };
  Object.keys(manifest.dependencies).forEach(install);
  const run = (...args: string[]) =>
    execFileSync(process.execPath, [join(home, manifest.bin.heirloom), ...args], {
      cwd: root,
      env: {},
      input: 'password-1',
      encoding: 'utf8',
      stdio: 'pipe',
    });
  const { source } = await openUsers('sqlite', 2);

  expect(run('--version')).toBe(`${manifest.version}\n`);
  expect(run('audit', '--file', resolve(USERS_CSV))).toContain('200 rows');
  expect(() => run('audit', ...source)).toThrow('Run: npm install better-sqlite3');
  install('better-sqlite3');
  expect(run('identify', ...source, '--account', '1')).toContain(RECIPE);
  expect(run('wrap', ...source, '--account', '1', '--recipe', RECIPE, '--yes')).toContain(
    'Wrapped 2',
  );
});

it.each(['audit', 'identify', 'wrap'])(
  '%s --help has examples, and only flags that the manual has',
  async (name) => {
    const { code, stdout } = await heirloom([name, '--help']);
    expect(code).toBe(0);
    expect(stdout).toMatch(new RegExp(`Examples:\\n  heirloom ${name} [^]*Exit codes:`));
    const manual = readFileSync('docs/cli.md', 'utf8');
    expect(stdout.match(/--[a-z-]+/g)!.filter((flag) => !manual.includes(flag))).toEqual([]);
  },
);

it.each([
  [[], 'Usage: heirloom'],
  [['adit'], 'Did you mean audit?'],
  [['audit'], '--url (or $DATABASE_URL)'],
  [['audit', '--file', 'none.csv'], 'There is no file'],
  [['audit', '--file', USERS_CSV, '--url', 'a.db'], 'cannot be used with'],
  [['audit', '--file', USERS_CSV, '--recipe', 'md5(pasword)'], 'mistake at position 5'],
  [['audit', '--file', USERS_CSV, '--recipe', 'md5(pepper . password)'], '--pepper'],
  [['audit', '--file', USERS_CSV, '--charset', 'gbk'], 'apply to a --recipe'],
  [['identify', '--file', USERS_CSV], '--account'],
  [['wrap', '--file', USERS_CSV], 'needs --url'],
  [['wrap', '--jobs', '0'], 'whole number'],
])('%j exits with 2 and names the fix', async (args, fix) => {
  expect(await heirloom(args)).toEqual({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(fix),
  });
});

it.each([
  [['audit', '--url', 'oracle://app:hunter2@localhost/shop']],
  [['audit', '--url', 'mysql://app:hunter2@localhost:port/shop']],
  [['audit', '--url', 'app:hunter2@localhost/shop']],
  [['audit', '--url', 'host=localhost password=hunter2']],
  [['audit', '--ulr=mysql://app:hunter2@localhost/shop']],
  [['audit', 'mysql://app:hunter2@localhost/shop']],
  [['mysql://app:hunter2@localhost/shop']],
  [['audit', '--file', 'mysql://app:hunter2@localhost/shop']],
  [['audit', '--file', USERS_CSV, '--table', 'mysql://app:hunter2@localhost/shop']],
  [['audit', '--recipe', '{"recipe": "md5(pepper . password)", pepper: "hunter2"}']],
])('shows no secret of %j', async (args) => {
  const { code, stdout, stderr } = await heirloom(args);
  expect(code).toBe(2);
  expect(stdout + stderr).not.toContain('hunter2');
});

it('keeps its exit code when the reader of its output leaves', async () => {
  const { child, done } = launch(['audit', '--file', USERS_CSV]);
  child.stdout.destroy();
  expect(await done).toMatchObject({ code: 0, stderr: '' });
});
