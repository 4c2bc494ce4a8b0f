import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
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
