import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import supertest from 'supertest';
import { expect, it, onTestFinished, vi } from 'vitest';

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'heirloom-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** Runs the built example app in `cwd`, away from the developer's own .env and data. */
export async function startExample(cwd: string, settings: Record<string, string> = {}) {
  const env = { PATH: process.env.PATH, PORT: '0', NO_COLOR: '1', ...settings };
  const child = spawn(process.execPath, [resolve('dist/example/main.js')], { cwd, env });
  const exited = once(child, 'exit');
  const stop = async () => {
    child.kill();
    await exited;
  };
  onTestFinished(stop);
  let output = '';
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (chunk) => (output += chunk));
  /** Waits until the app has printed a match. */
  const printed = (pattern: RegExp) =>
    vi.waitFor(() => {
      expect(output).toMatch(pattern);
      return pattern.exec(output)!;
    }, 40_000);
  const url = (await printed(/Or open (\S+)/))[1]!;
  return { url, http: supertest(url), printed, stop };
}

export function exampleTest(name: string, settings: () => Promise<Record<string, string>>) {
  it(`the example app upgrades a hash and survives a restart, on ${name}`, async () => {
    const [cwd, env] = [scratchFolder(), await settings()];
    const first = await startExample(cwd, env);
    await first.printed(/alice +md5/);
    const credentials = JSON.parse((await first.printed(/auth\/login .* -d '(.*)'/))[1]!);
    const { body } = await first.http.post('/auth/login').send(credentials).expect(200);
    await first.printed(/alice +argon2id\n +bob +md5/);
    await first.stop();

    const second = await startExample(cwd, env);
    await second.printed(/alice +argon2id\n +bob +md5/);
    const asAlice = (path: string) =>
      second.http.get(path).auth(body.access_token, { type: 'bearer' });
    await asAlice('/auth/me').expect(200, {
      id: 1,
      name: 'alice',
      email: 'alice@example.com',
      status: 1,
    });
    await asAlice('/orders').expect(200);
    await second.http.post('/auth/login').send(credentials).expect(200);
  }, 120_000);
}
