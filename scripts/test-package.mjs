// Installs the packed tarball, and the last commit by its git URL, into fresh apps outside the
// checkout, and logs in there. It needs the npm registry and takes a few minutes.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

// The apps borrow this checkout's compiled driver, which saves building it four times.
const env = { ...process.env, SQLITE_DRIVER: resolve('node_modules/better-sqlite3') };
const run = (cwd, program, ...args) => execFileSync(program, args, { cwd, env, stdio: 'inherit' });

const scratch = mkdtempSync(join(tmpdir(), 'heirloom-package-'));
try {
  run('.', 'npm', 'pack', '--silent', '--pack-destination', scratch);
  run('.', 'npm', 'run', '--silent', 'check:package');
  const sources = {
    tarball: join(scratch, readdirSync(scratch)[0]),
    git: `git+${pathToFileURL(resolve('.')).href}`,
  };

  for (const [kind, source] of Object.entries(sources)) {
    for (const app of ['nest12-esm', 'nest11-cjs']) {
      console.log(`\n${app}, from the ${kind} source`);
      const folder = join(scratch, `${app}-${kind}`);
      cpSync(join('test/package', app), folder, { recursive: true });
      cpSync('test/package/login.ts', join(folder, 'login.ts'));
      run(folder, 'npm', 'install', '--loglevel=error', source);
      run(folder, 'npm', 'test');
      run(folder, 'npx', '--no-install', 'heirloom', '--version');
    }
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
