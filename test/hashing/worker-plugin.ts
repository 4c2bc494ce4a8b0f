import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Plugin } from 'vitest/config';

const SOURCE = resolve('libs/auth/src/hashing/workers');
const ID = '\0heirloom-worker-file';

/** Node 20 cannot load TypeScript in a worker thread, so the tests get a transpiled copy. */
export function hashingWorker(): Plugin {
  return {
    name: 'heirloom-hashing-worker',
    enforce: 'pre',
    resolveId: (id) => (id === './worker-file.cjs' ? ID : undefined),
    load: async (id) =>
      id === ID ? `export const workerFile = ${JSON.stringify(await transpile())};` : undefined,
  };
}

async function transpile(): Promise<string> {
  const { transformWithOxc } = await import('vite');
  const files = readdirSync(SOURCE)
    .filter((name) => /^[\w-]+\.ts$/.test(name))
    .map((name) => ({ name, text: readFileSync(join(SOURCE, name), 'utf8') }));
  const version = createHash('sha256').update(JSON.stringify(files)).digest('hex').slice(0, 16);
  const folder = resolve('node_modules/.cache/heirloom-worker', version);
  mkdirSync(folder, { recursive: true });
  // Renamed into place, since another run may be reading the same files.
  const write = (name: string, text: string): void => {
    const draft = join(folder, `${name}.${process.pid}`);
    writeFileSync(draft, text);
    renameSync(draft, join(folder, name));
  };
  write('package.json', '{ "type": "module" }');
  for (const { name, text } of files) {
    write(name.replace(/ts$/, 'js'), (await transformWithOxc(text, name)).code);
  }
  return join(folder, 'worker.js');
}
