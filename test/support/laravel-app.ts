import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import supertest from 'supertest';
import { onTestFinished } from 'vitest';
import { openLaravelDatabase } from './databases.js';
import { scratchFolder } from './example.js';
import { APP_KEY, startOn, type LaravelEngine, type PresetOptions } from './laravel.js';
import { eventually } from './servers.js';

type Database = Awaited<ReturnType<typeof openLaravelDatabase>>;

/** Maps a list through a PHP expression of `$x`, with Laravel's classes at hand. */
export function php<Result>(expression: string, inputs: unknown[]): Result[] {
  const code = `error_reporting(E_ALL & ~E_DEPRECATED); require 'Illuminate/autoload.php';
    echo json_encode(array_map(fn ($x) => ${expression}, json_decode(stream_get_contents(STDIN), true)));`;
  return JSON.parse(
    execFileSync('php', ['-r', code], { input: JSON.stringify(inputs) }).toString(),
  );
}

/** Serves test/fixtures/laravel/app on a loopback port, with `settings` in its .env. */
export async function serveLaravel({ url }: Database, settings: Record<string, string> = {}) {
  const home = scratchFolder();
  const envFile = join(home, '.env');
  const values = {
    APP_NAME: '"My Shop"',
    APP_KEY,
    BCRYPT_ROUNDS: '5',
    SESSION_DRIVER: 'database',
    ...(url.startsWith('sqlite:') ? { DB_DATABASE: url.slice('sqlite:'.length) } : { DB_URL: url }),
    ...settings,
  };
  writeFileSync(
    envFile,
    Object.entries(values)
      .map(([name, value]) => `${name}=${value}\n`)
      .join(''),
  );
  const child = spawn(
    'php',
    ['-q', '-S', '127.0.0.1:0', resolve('test/fixtures/laravel/app/index.php')],
    {
      cwd: home,
      env: { PATH: process.env.PATH, LARAVEL_HOME: home },
    },
  );
  await once(child, 'spawn');
  const exited = once(child, 'exit');
  onTestFinished(async () => {
    child.kill();
    await exited;
  });
  let output = '';
  child.stderr.on('data', (chunk) => (output += chunk));
  const address = await eventually(() => /http:\/\/127\.0\.0\.1:\d+/.exec(output)![0]);
  /** Calls a route that needs no session. */
  const ask = async (path: string, body: object) => {
    const answer = await supertest(address).post(path).accept('json').send(body);
    if (!answer.ok)
      throw new Error(`Laravel answered ${answer.status}: ${answer.text.slice(0, 500)}`);
    return answer.body;
  };
  return { url: address, envFile, ask };
}

/** One cookie jar for both apps. It sends the CSRF cookie back as a header, as axios does. */
export class Browser {
  constructor(readonly jar = new Map<string, string>()) {}

  copy(keep = /./) {
    return new Browser(new Map([...this.jar].filter(([name]) => keep.test(name))));
  }

  async open(app: { url: string }, path: string, body?: object) {
    const answer = await fetch(app.url + path, {
      ...(body && { method: 'POST', body: JSON.stringify(body) }),
      headers: {
        Accept: 'application/json',
        'Content-Type': 'application/json',
        Cookie: [...this.jar].map((pair) => pair.join('=')).join('; '),
        'X-XSRF-TOKEN': decodeURIComponent(this.jar.get('XSRF-TOKEN') ?? ''),
      },
    });
    for (const line of answer.headers.getSetCookie()) {
      const [name, value] = line.split(';')[0]!.split('=');
      if (/Max-Age=0/.test(line)) this.jar.delete(name!);
      else this.jar.set(name!, value!);
    }
    const text = await answer.text();
    if (answer.status === 500) throw new Error(text.slice(0, 1000));
    return { status: answer.status, ...(text && JSON.parse(text)) };
  }
}

/** Laravel and Nest on one database and one .env, both on the real clock. */
export async function startBoth(
  engine: LaravelEngine,
  settings: Record<string, string> = {},
  preset: PresetOptions = {},
) {
  const dataSource = await openLaravelDatabase(engine);
  await dataSource.query('DELETE FROM sessions');
  const laravel = await serveLaravel(dataSource, settings);
  const nest = await startOn(
    dataSource,
    { envFile: laravel.envFile, ...preset },
    { clock: undefined },
  );
  return {
    laravel,
    nest,
    /** The user's id at Nest and then at Laravel, or the status of the refusal. */
    whoIs: async (browser: Browser) =>
      [await browser.open(nest, '/as/web'), await browser.open(laravel, '/me')].map(
        ({ id, status }) => id ?? status,
      ),
    logInThere: async (credentials: object, browser = new Browser()) => {
      await browser.open(laravel, '/form');
      await browser.open(laravel, '/login', { ...credentials, remember: true });
      return browser;
    },
    logInHere: async (credentials: object, browser = new Browser()) => {
      await browser.open(nest, '/call/web', {
        calls: [['attempt', credentials, { remember: true }]],
      });
      return browser;
    },
  };
}
