import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { Controller, Get, Headers, Inject, UseGuards } from '@nestjs/common';
import {
  Authenticated,
  CurrentUser,
  UpstreamService,
  basicGuard,
  bearerGuard,
  httpUsers,
  memoryStore,
  personalTokenGuard,
  sessionGuard,
  type AuthModuleOptions,
  type AuthStore,
  type HttpUsersOptions,
} from 'nestjs-heirloom';
import { onTestFinished } from 'vitest';
import { ALICE, BOB, TestClock } from './app.js';
import { startWeb } from './web.js';

export interface Call {
  /** The first segment of the path. */
  name: string;
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  body: any;
}

type Answer = [status: number, body?: unknown, headers?: Record<string, string | string[]>];
/** Gives an answer, or writes its own. `usual` does what the service would have done. */
type Handler = (
  call: Call,
  more: { usual: () => Answer; response: ServerResponse },
) => Answer | void | Promise<Answer | void>;

/** The seconds after which the upstream's access tokens expire. */
export const EXPIRED = 600;

export const sessionOf = (up: Upstream) => [...up.sessions][0]!;

/** A promise that the test resolves. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

/** An account service on loopback. It rotates refresh tokens, and ends a session if one comes twice. */
export async function startUpstream() {
  const accounts = [ALICE, BOB].map(({ username, password }, index) => ({
    id: index + 101,
    email: username,
    name: username.split('@')[0]!,
    password,
  }));
  const sessions = new Set<{ id: number; access: string; refresh: string; spent: string[] }>();
  const calls: Call[] = [];
  const overrides = new Map<string, Handler>();

  const shown = (id: unknown) => {
    const account = accounts.find((each) => String(each.id) === String(id));
    return account && { id: account.id, email: account.email, name: account.name };
  };
  const byName = (name: unknown) =>
    accounts.find(({ email }) => email === String(name).toLowerCase());
  const newTokens = () => ({ access: `at-${randomUUID()}`, refresh: `rt-${randomUUID()}` });
  const granted = ({ access, refresh }: ReturnType<typeof newTokens>) => ({
    access_token: access,
    refresh_token: refresh,
    expires_in: EXPIRED,
  });

  function usual({ name, url, headers, body }: Call): Answer {
    const key = decodeURIComponent(url.split(/[/?]/)[2] ?? '');
    const own = [...sessions].find(({ access }) => headers.authorization === `Bearer ${access}`);
    if (name === 'login') {
      const account = byName(body.username);
      if (!account || account.password !== body.password) return [401, { message: 'No.' }];
      const session = { id: account.id, ...newTokens(), spent: [] };
      sessions.add(session);
      return [200, { user: shown(account.id), ...granted(session) }];
    }
    if (name === 'refresh') {
      for (const session of sessions) {
        if (session.spent.includes(body.refresh_token)) sessions.delete(session);
        if (session.refresh !== body.refresh_token) continue;
        session.spent.push(session.refresh);
        return [200, granted(Object.assign(session, newTokens()))];
      }
      return [400, { error: 'invalid_grant' }];
    }
    if (name === 'users' || name === 'names') {
      const user = shown(name === 'users' ? key : byName(key)?.id);
      return user ? [200, user] : [404, { message: 'No such user.' }];
    }
    if (name === 'password' || name === 'reset') {
      if (name === 'password' && !own) return [401];
      if (!/\d/.test(body.password)) return [422, { message: 'Add a digit.' }];
      accounts.find(({ id }) => id === (own?.id ?? Number(key)))!.password = body.password;
      return [204];
    }
    if (!own) return [401];
    if (name === 'logout') sessions.delete(own);
    return name === 'me' ? [200, shown(own.id)] : [204];
  }

  const server = createServer((request, response) => {
    const serve = async () => {
      const { method = '', url = '', headers } = request;
      const raw = await text(request);
      const isJson = headers['content-type'] === 'application/json';
      const body = isJson ? JSON.parse(raw) : Object.fromEntries(new URLSearchParams(raw));
      const call = { name: url.split(/[/?]/)[1]!, method, url, headers, body };
      calls.push(call);
      const handler = overrides.get(call.name) ?? overrides.get('*') ?? usual;
      const answer = await handler(call, { usual: () => usual(call), response });
      if (!answer) return;
      const [status, sent, extra] = answer;
      const isRaw = typeof sent === 'string' || Buffer.isBuffer(sent);
      response.writeHead(status, { 'content-type': 'application/json', ...extra });
      response.end(isRaw ? sent : JSON.stringify(sent));
    };
    serve().catch(() => response.destroy());
  });
  const listen = (port: number) => once(server.listen(port, '127.0.0.1'), 'listening');
  const stop = async () => {
    if (!server.listening) return;
    server.close().closeAllConnections();
    await once(server, 'close');
  };
  await listen(0);
  onTestFinished(stop);
  const { port } = server.address() as AddressInfo;
  const url = `http://127.0.0.1:${port}`;

  const plainLogin: HttpUsersOptions['login'] = {
    url: `${url}/login`,
    user: ({ body }) => body.user,
  };
  const login: HttpUsersOptions['login'] = {
    ...plainLogin,
    tokens: ({ body }) => ({
      accessToken: body.access_token,
      refreshToken: body.refresh_token,
      expiresIn: body.expires_in,
    }),
  };
  return {
    url,
    accounts,
    sessions,
    calls,
    stop,
    start: () => listen(port),
    count: (name: string) => calls.filter((each) => each.name === name).length,
    /** Replaces an endpoint, or `*` for all of them, until `mend`. */
    on: (name: string, handler: Handler) => void overrides.set(name, handler),
    mend: () => overrides.clear(),
    /** Parts of the options of httpUsers. */
    plain: { login: plainLogin },
    byId: { findById: { url: `${url}/users/{id}` } },
    byToken: { findByToken: { url: `${url}/me` } },
    withTokens: { login, refresh: { url: `${url}/refresh` }, logout: { url: `${url}/logout` } },
  };
}

export type Upstream = Awaited<ReturnType<typeof startUpstream>>;

/** A store that several instances of an app share, and a record of all that is written to it. */
async function sharedState() {
  const clock = new TestClock();
  const inner = await memoryStore().setup({ now: () => clock.now().getTime() } as never);
  const written: { key: string; value: string }[] = [];
  const connect = (): AuthStore => ({
    get: (key) => inner.get(key),
    add: (key, value, options) => (written.push({ key, value }), inner.add(key, value, options)),
    swap: (key, old, value) => (written.push({ key, value }), inner.swap(key, old, value)),
    delete: (key) => inner.delete(key),
    list: (owner) => inner.list(owner),
    increment: (key, expiresAt) => inner.increment(key, expiresAt),
    decrement: (key, by) => inner.decrement(key, by),
    counter: (key) => inner.counter(key),
  });
  /** The keys of the provider's records that still exist. */
  const kept = async () => {
    const keys = [...new Set(written.map(({ key }) => key))];
    const values = await Promise.all(keys.map((key) => inner.get(key)));
    return keys.filter((key, index) => values[index] && /^(kept-user|upstream-session):/.test(key));
  };
  return { clock, written, connect, kept };
}

@Controller()
class UpstreamController {
  constructor(@Inject(UpstreamService) private readonly upstream: UpstreamService) {}

  @UseGuards(Authenticated('web', 'api', 'personal', 'basic'))
  @Get('token')
  async token(@CurrentUser() user: any, @Headers('x-rejected') rejected?: string) {
    const { upstream } = this;
    return {
      token: await (rejected ? upstream.renew(user, rejected) : upstream.accessToken(user)),
    };
  }

  @UseGuards(Authenticated('web'))
  @Get('rename')
  rename(@CurrentUser() user: any) {
    user.name = 'changed by a handler';
  }
}

/** An app with no user table, every kind of login, and `provider` as its users. */
export async function startRemote(
  provider: AuthModuleOptions['userProviders'][string],
  { state, ...options }: Partial<AuthModuleOptions> & { state?: SharedState } = {},
) {
  state ??= await sharedState();
  const store = state.connect();
  const guards = {
    web: sessionGuard({ idleSeconds: 86_400 }),
    api: bearerGuard({ accessSeconds: 30 * 86_400 }),
    personal: personalTokenGuard(),
    basic: basicGuard(),
  };
  const t = await startWeb(
    {},
    { userProviders: { users: provider }, guards, store, clock: state.clock.now, ...options },
    { controllers: [UpstreamController] },
  );
  return {
    ...t,
    state,
    store,
    clock: state.clock,
    me: (token: string) => t.get('/auth/me', token),
    bearer: async (credentials = ALICE): Promise<string> =>
      (await t.login(credentials).expect(200)).body.access_token,
    personalToken: async (cookie: string): Promise<string> =>
      (await t.http.post('/auth/tokens').set('Cookie', cookie).send({ name: 'CI' }).expect(201))
        .body.token,
  };
}

type SharedState = Awaited<ReturnType<typeof sharedState>>;

/** An upstream, and an app whose users it holds. */
export async function startHttp(
  configure: (up: Upstream) => HttpUsersOptions,
  options: Partial<AuthModuleOptions> = {},
) {
  const up = await startUpstream();
  const provider = httpUsers(configure(up));
  const t = await startRemote(provider, options);
  return {
    ...t,
    up,
    anotherInstance: (changes: Partial<AuthModuleOptions> = {}) =>
      startRemote(provider, { ...options, ...changes, state: t.state }),
  };
}
