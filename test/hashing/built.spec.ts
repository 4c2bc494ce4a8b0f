import { execFile } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it, onTestFinished } from 'vitest';
import { sample } from './vectors.js';

describe.each([
  ['module', "import { PasswordHasher } from './dist/esm/hashing/index.js';"],
  ['commonjs', "const { PasswordHasher } = require('./dist/cjs/hashing/index.js');"],
])('the %s build', (type, load) => {
  it('runs its workers, and lets the process end without close()', async () => {
    const rows = [sample('drupal7'), sample('des-crypt')];
    const script = `${load}
      const hasher = new PasswordHasher({ legacy: ['des-crypt'] });
      (async () => {
        for (const row of ${JSON.stringify(rows)}) {
          console.log((await hasher.verify(row.password, row)).valid);
        }
      })();`;
    const { stdout } = await promisify(execFile)(
      process.execPath,
      [`--input-type=${type}`, '--eval', script],
      { env: { NO_COLOR: '1' }, timeout: 50_000 },
    );
    expect(stdout).toBe('true\ntrue\n');
  });
});

it.each([
  ['cannot start', 'fs.rmSync(file)'],
  ['crashes', "fs.writeFileSync(file, 'module.exports = () => process.exit(1)')"],
])('a worker that %s is an outage, which ends once it is repaired', async (_, damage) => {
  const cwd = mkdtempSync(join(tmpdir(), 'heirloom-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  for (const part of ['hashing', 'support']) {
    cpSync(join('dist/cjs', part), join(cwd, part), { recursive: true });
  }
  symlinkSync(resolve('node_modules'), join(cwd, 'node_modules'), 'junction');
  const script = `
    const hasher = new (require('./hashing').PasswordHasher)();
    const row = ${JSON.stringify(sample('phpass'))};
    const logIn = () => hasher.verify(row.password, row).then((r) => r.valid, (e) => e.message);
    const file = 'hashing/workers/worker.js';
    const original = fs.readFileSync(file);
    (async () => {
      ${damage};
      console.log((await Promise.all([logIn(), logIn()])).join('\\n'));
      fs.writeFileSync(file, original);
      console.log(String(await logIn()));
    })();`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--eval', script], {
    cwd,
    timeout: 50_000,
  });
  expect(stdout).toMatch(/^(?:A hashing worker failed.*\n){2}true\n$/);
});
