import { ALICE, type AppSetup } from './app.js';
import { startWeb } from './web.js';

const CLIENT = { id: 'mobile', secret: 'a-secret-of-the-client-of-32-bytes' };

export const startWithEveryRoute = (configure: AppSetup['configure']) =>
  startWeb(
    {},
    {
      oauth: { clients: [CLIENT] },
      routes: {
        include: [
          'login',
          'refresh',
          'logout',
          'me',
          'changePassword',
          'confirmPassword',
          'resetPassword',
          'sessions',
          'tokens',
        ],
      },
    },
    { configure },
  );

/** Uses each ready route once, with success, and gives what was sent and answered. */
export async function callEveryRoute(
  t: Awaited<ReturnType<typeof startWithEveryRoute>>,
  base: string,
  headers: Record<string, string> = {},
) {
  const calls: { method: string; path: string; sent?: object; status: number; body: any }[] = [];
  let token = '';
  async function call(route: string, status: number, sent?: object, id = '') {
    const [method, own] = route.split(' ') as ['get' | 'post' | 'delete', string];
    // The OAuth routes have no version.
    const path = (own.startsWith('/oauth') ? base.replace(/\/v\d+$/, '') : base) + own;
    const request = t.http[method](path.replace('{id}', id)).set(headers);
    if (token) void request.auth(token, { type: 'bearer' });
    const { body, text } = await request.send(sent).expect(status);
    calls.push({ method, path, sent, status, body: text ? body : undefined });
    return body;
  }

  const client = { client_id: CLIENT.id, client_secret: CLIENT.secret };
  const grant = await call('post /oauth/token', 200, {
    grant_type: 'password',
    ...ALICE,
    ...client,
  });
  await call('post /oauth/revoke', 200, { token: grant.access_token, ...client });

  const { refresh_token } = await call('post /auth/login', 200, ALICE);
  token = (await call('post /auth/refresh', 200, { refresh_token })).access_token;
  await call('get /auth/me', 200);
  await call('post /auth/password/confirm', 204, { password: ALICE.password });
  const wanted = { name: 'ci', abilities: [], expires_in: 60 };
  const personal = await call('post /auth/tokens', 201, wanted);
  await call('get /auth/tokens', 200);
  await call('delete /auth/tokens/{id}', 204, undefined, personal.id);

  await t.http.post(`${base}/auth/login`).set(headers).send(ALICE).expect(200);
  const other = (await call('get /auth/sessions', 200)).find(({ current }: any) => !current);
  await call('delete /auth/sessions/{id}', 204, undefined, other.id);

  // A pipe that converted or trimmed it would store another password.
  const change = { current_password: ALICE.password, password: ' 0012345678 ' };
  await call('post /auth/password/change', 204, change);
  await call('post /auth/logout', 204);
  const credentials = { ...ALICE, password: change.password };
  await t.http.post(`${base}/auth/login`).set(headers).send(credentials).expect(200);

  await call('post /auth/password/forgot', 202, { username: ALICE.username });
  await call('post /auth/password/reset', 204, {
    token: t.notices[0].token,
    password: 'a new one',
  });
  return calls;
}
