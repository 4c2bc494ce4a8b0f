import { createCipheriv, createDecipheriv, createHmac, randomBytes } from 'node:crypto';
import { All, Body, Controller, Get, HttpCode, Param, Post, UseGuards } from '@nestjs/common';
import {
  Abilities,
  Auth,
  Authenticated,
  CurrentUser,
  PasswordConfirmed,
  type AuthModuleOptions,
  type RequestAuth,
} from 'nestjs-heirloom';
import { laravelPreset } from 'nestjs-heirloom/laravel';
import type { DataSource } from 'typeorm';
import { startApp } from './app.js';
import { laravelFixture, openLaravelDatabase } from './databases.js';

export type LaravelEngine = 'sqlite' | 'mariadb';
export type PresetOptions = Parameters<typeof laravelPreset>[0];

export const expected = JSON.parse(laravelFixture('expected.json'));
export const APP_KEY: string = expected.config.app_key;
export const NOW = Date.parse(expected.now) / 1000;
export const SUFFIX = '59ba36addc2b2f9401580f014c7f58ea4e30989d';
export const REMEMBER = `remember_web_${SUFFIX}`;
export const LOGIN_KEY = `login_web_${SUFFIX}`;
export const NEW_PASSWORD = 'a new pässword';

export const caseOf = (section: string, name: string) =>
  expected[section].find((each: any) => each.case === name);
export const sessionOf = (name: string) => caseOf('session_cookies', name);
export const sessionCookie = (name: string) => `laravel_session=${sessionOf(name).value}`;
export const rememberCookie = (name: string) =>
  `${REMEMBER}=${caseOf('remember_cookies', name).value}`;
export const sanctumToken = (name: string): string => caseOf('sanctum_tokens', name).bearer;
export const passportToken = (name: string): string => caseOf('passport_tokens', name).access_token;

export function credentialsOf(id: number) {
  const { email, password } = expected.users.find((each: any) => each.id === id);
  return { username: email as string, password: password as string };
}

const KEY = Buffer.from(APP_KEY.slice('base64:'.length), 'base64');
const prefixOf = (name: string) => `${createHmac('sha1', KEY).update(`${name}v2`).digest('hex')}|`;

/** A cookie as Laravel sends it, made without the library. */
export function seal(name: string, text: string) {
  const nonce = randomBytes(16);
  const cipher = createCipheriv('aes-256-cbc', KEY, nonce);
  const iv = nonce.toString('base64');
  const value = Buffer.concat([cipher.update(prefixOf(name) + text), cipher.final()]).toString(
    'base64',
  );
  const mac = createHmac('sha256', KEY)
    .update(iv + value)
    .digest('hex');
  return `${name}=${encodeURIComponent(btoa(JSON.stringify({ iv, value, mac, tag: '' })))}`;
}

export const envelopeOf = (cookie: string) =>
  JSON.parse(atob(decodeURIComponent(cookie.split('=')[1]!)));

/** The text of a CBC cookie, given as `name=value`. */
export function unseal(cookie: string) {
  const { iv, value } = envelopeOf(cookie);
  const decipher = createDecipheriv('aes-256-cbc', KEY, Buffer.from(iv, 'base64'));
  return (decipher.update(value, 'base64', 'utf8') + decipher.final('utf8')).slice(41);
}

/** The `name=value` that an answer sets last under that name. */
export const cookieIn = (answer: { headers: Record<string, unknown> }, name = 'laravel_session') =>
  ((answer.headers['set-cookie'] ?? []) as string[])
    .findLast((line) => line.startsWith(`${name}=`))
    ?.split(';')[0] ?? '';

@Controller()
class LaravelController {
  @All('as/:guard')
  @HttpCode(200)
  async who(@Auth() auth: RequestAuth, @Param('guard') name: string) {
    const guard = auth.guard(name);
    const { id } = await guard.authenticate();
    const can = {
      'orders:read': await guard.can('orders:read'),
      'orders:write': await guard.can('orders:write'),
    };
    return { id: Number(id), can };
  }

  /** Calls the verbs of a guard in turn, and answers with the last result. */
  @Post('call/:guard')
  @HttpCode(200)
  async call(
    @Auth() auth: RequestAuth,
    @Param('guard') name: string,
    @Body('calls') calls: [string, ...unknown[]][],
  ) {
    const guard: any = auth.guard(name);
    let result;
    for (const [verb, ...args] of calls) result = await guard[verb](...args);
    return { result };
  }
}

@Controller()
class GuardedController {
  @UseGuards(Authenticated('web', 'sanctum'))
  @Abilities('orders:write')
  @Post('orders')
  order(@CurrentUser() user: object) {
    return user;
  }

  @UseGuards(Authenticated('web'), PasswordConfirmed())
  @Get('danger')
  danger() {}
}

/** The preset on a database, with the fixture's key and clock, and every route. */
export async function startOn(
  dataSource: DataSource,
  preset: PresetOptions = {},
  options: Partial<AuthModuleOptions> = {},
) {
  const made = laravelPreset({
    dataSource,
    // Test files run side by side, and a busy machine is no outage.
    timeoutMs: 30_000,
    passport: { publicKey: laravelFixture('oauth-public.key') },
    passwords: { notifier: { sendResetLink() {} } },
    ...preset,
    env: preset.envFile
      ? preset.env
      : { APP_KEY, APP_NAME: 'Laravel', BCRYPT_ROUNDS: '4', ...preset.env },
  });
  const accept = ['web', 'sanctum', 'passport', 'bearer'].filter((name) => name in made.guards);
  const t = await startApp(
    {
      ...made,
      hashing: undefined,
      routes: {
        include: ['login', 'me', 'changePassword', 'confirmPassword', 'resetPassword', 'tokens'],
        accept,
      },
      ...options,
    },
    {
      controllers: [
        LaravelController,
        ...(made.guards.web && made.guards.sanctum ? [GuardedController] : []),
      ],
    },
  );
  const call = (cookie: string, ...calls: unknown[][]) =>
    t.http.post('/call/web').set('Cookie', cookie).send({ calls });
  const one = async (sql: string, ...parameters: unknown[]) =>
    (await dataSource.query(sql, parameters))[0];
  return {
    ...t,
    dataSource,
    call,
    one,
    visit: (cookie: string, path = '/as/web') => t.http.get(path).set('Cookie', cookie),
    send: (cookie: string, path: string, body?: object) =>
      t.http.post(path).set('Cookie', cookie).send(body),
    reset: ({ email, token }: { email: string; token: string }, password = NEW_PASSWORD) =>
      t.http.post('/auth/password/reset').send({ email, token, password }),
    hashOf: async (id: number): Promise<string> =>
      (await one(`SELECT password FROM users WHERE id = ${id}`)).password,
    /** The stored payload as bytes, or `undefined` if the row is gone. */
    payloadOf: async (id: string) => {
      const row = await one('SELECT payload FROM sessions WHERE id = ?', id);
      return row && atob(row.payload);
    },
    /** Stores a session as Laravel would, and gives its cookie. */
    addSession: async (payload: string, userId: number | null = null) => {
      const id = randomBytes(20).toString('hex');
      await dataSource.query(
        'INSERT INTO sessions (id, user_id, payload, last_activity) VALUES (?, ?, ?, ?)',
        [id, userId, btoa(payload), NOW],
      );
      return seal('laravel_session', id);
    },
  };
}

/** The preset on a fresh copy of the database that Laravel made. */
export const startLaravel = async (
  engine: LaravelEngine,
  preset?: PresetOptions,
  options?: Partial<AuthModuleOptions>,
) => startOn(await openLaravelDatabase(engine), preset, options);

export const phpString = (bytes: string) => `s:${bytes.length}:"${bytes}";`;

/** A serialized array, from values that are serialized already. */
export function phpArray(members: Record<string, string>) {
  const texts = Object.entries(members).map(([key, value]) => phpString(key) + value);
  return `a:${texts.length}:{${texts.join('')}}`;
}
