import { VersioningType } from '@nestjs/common';
import { bearerGuard, httpUsers, memoryStore, type AuthModuleOptions } from 'nestjs-heirloom';
import { inMemoryUsers } from 'nestjs-heirloom/testing';
import { ClientSecretBasic, ClientSecretPost, None } from 'openid-client';
import { describe, expect, it } from 'vitest';
import { ALICE, md5, someUsers, startApp, tally, times } from '../support/app.js';
import { AS_WEB, MOBILE, WEB, oauthClient, startOAuth } from '../support/oauth.js';
import { startHttp, startUpstream } from '../support/upstream.js';

const PASSWORD = { grant_type: 'password', ...ALICE };
const failure = (error: string, status = 400) => ({ error, status });

describe('the password grant', () => {
  it('serves a client by Basic, by the body and with no secret, with the usual events', async () => {
    const t = await startOAuth();
    const byBody = oauthClient(t.url, WEB.id, ClientSecretPost(WEB.secret));
    const first = await t.web.password();
    expect(first).toMatchObject({ token_type: 'bearer', expires_in: 900, scope: 'read write' });
    expect(t.takeEvents()).toEqual(['attempting', 'validated', 'rehashed', 'login']);
    for (const pair of [first, await byBody.password(), await t.mobile.password()]) {
      await t.get('/orders', pair.access_token).expect(200, { id: 1 });
    }
  });

  it('takes what Laravel Passport’s clients send: JSON, a numeric id, the scope *, unencoded Basic', async () => {
    const t = await startOAuth();
    const answer = await t.http
      .post('/oauth/token')
      .send({ ...PASSWORD, client_id: 2, client_secret: WEB.secret, scope: '*' })
      .expect(200)
      .expect('Cache-Control', 'no-store')
      .expect('Pragma', 'no-cache');
    expect(answer.body).toMatchObject({ token_type: 'Bearer', scope: 'read write' });
    await t
      .token({ ...PASSWORD, scope: '', unknown: 'ignored' })
      .auth(WEB.id, WEB.secret)
      .expect(200);
  });

  it('limits scopes by client', async () => {
    const clients = [WEB, MOBILE, { id: 'none' }, { id: 'any', scopes: ['*'] }];
    const t = await startOAuth({
      oauth: { clients },
      guards: { api: bearerGuard({ scopes: ['*'] }) },
    });
    const { access_token } = await t.web.password({ scope: 'read' });
    await t.get('/orders', access_token).expect(200);
    await t.get('/orders/edit', access_token).expect(403);
    await expect(t.mobile.password({ scope: 'read write' })).rejects.toMatchObject(
      failure('invalid_scope'),
    );
    expect((await t.mobile.password({ scope: '* write' })).scope).toBe('read');

    const [none, any] = [oauthClient(t.url, 'none', None()), oauthClient(t.url, 'any', None())];
    await t.get('/orders', (await none.password({ scope: '*' })).access_token).expect(403);
    await t.get('/orders/edit', (await any.password({ scope: 'write' })).access_token).expect(200);
    await expect(any.password({ scope: 'a"b' })).rejects.toMatchObject(failure('invalid_scope'));
  });

  it('answers a wrong password and an unknown user alike, under the throttle of /auth/login', async () => {
    const t = await startOAuth();
    const wrong = { ...PASSWORD, ...AS_WEB, password: 'wrong' };
    const { body } = await t.token(wrong).expect(400);
    expect(body.error).toBe('invalid_grant');
    await t.token({ ...wrong, username: 'nobody' }).expect(400, body);
    await times(4, () => t.login(wrong).expect(401));
    const locked = await t
      .token({ ...PASSWORD, ...AS_WEB })
      .expect(429)
      .expect('Retry-After', '60');
    expect(locked.body).toMatchObject({
      error: 'temporarily_unavailable',
      code: 'too_many_attempts',
    });
    expect(t.takeEvents()).toContain('lockout');
  });

  it('gives tokens that cannot manage the account', async () => {
    const t = await startOAuth({ routes: { include: ['sessions'] } });
    await t.get('/auth/sessions', (await t.web.password()).access_token).expect(403);
  });

  it('serves each client from the provider of its guard', async () => {
    const staff = inMemoryUsers([{ id: 1, email: 'root', password: md5('root') }]);
    const t = await startOAuth({
      userProviders: { users: someUsers(), staff },
      guards: { bearer: bearerGuard(), office: bearerGuard({ provider: 'staff' }) },
      oauth: { clients: [WEB, { ...MOBILE, guard: 'office' }] },
    });
    await expect(t.mobile.password()).rejects.toMatchObject(failure('invalid_grant'));
    const pair = await t.mobile.password({ username: 'root', password: 'root' });
    await t.get('/orders', pair.access_token).expect(401);
    expect((await t.mobile.refresh(pair.refresh_token)).scope).toBe('read');
  });
});

describe('a bad request', () => {
  const form = (fields: object) =>
    new URLSearchParams({ ...PASSWORD, ...AS_WEB, ...fields }).toString();
  it.each<[string, string, number, string]>([
    ['no grant type', form({ grant_type: '' }), 400, 'invalid_request'],
    ['no password', form({ password: '' }), 400, 'invalid_request'],
    ['no refresh token', form({ grant_type: 'refresh_token' }), 400, 'invalid_request'],
    ['a repeated parameter', `${form({})}&username=bob`, 400, 'invalid_request'],
    ['an oversized password', form({ password: 'x'.repeat(5000) }), 400, 'invalid_request'],
    ['another grant', form({ grant_type: 'client_credentials' }), 400, 'unsupported_grant_type'],
    ['no client', form({ client_id: '', client_secret: '' }), 401, 'invalid_client'],
    ['an unknown client', form({ client_id: '3' }), 401, 'invalid_client'],
    ['a wrong secret', form({ client_secret: 'wrong' }), 401, 'invalid_client'],
    [
      'a confidential client without its secret',
      form({ client_secret: '' }),
      401,
      'invalid_client',
    ],
    ['a public client with a secret', form({ client_id: 'mobile' }), 401, 'invalid_client'],
  ])(
    'with %s gets the standard error before any password is checked',
    async (_, body, status, error) => {
      const t = await startOAuth();
      const answer = await t.token(body).expect(status).expect('Cache-Control', 'no-store');
      expect(answer.body).toMatchObject({
        error,
        error_description: expect.stringMatching(/^[ !#-[\]-~]+$/),
      });
      expect(t.events).toEqual([]);
    },
  );

  it('by Basic gets a challenge, and may not name two clients or secrets', async () => {
    const t = await startOAuth();
    await expect(
      oauthClient(t.url, WEB.id, ClientSecretBasic('wrong')).password(),
    ).rejects.toMatchObject({
      status: 401,
      cause: [{ scheme: 'basic' }],
    });
    await t.token(PASSWORD).set('Authorization', 'Basic !!!').expect(401);
    await t
      .token({ ...PASSWORD, client_id: 'mobile' })
      .auth(WEB.id, WEB.secret)
      .expect(401);
    await t
      .token({ ...PASSWORD, ...AS_WEB })
      .auth(WEB.id, WEB.secret)
      .expect(400);
    expect(t.logs.join()).not.toContain(WEB.secret);
  });

  it('has its parameters read from no query string, and no JSON of another type', async () => {
    const t = await startOAuth();
    const inQuery = await t.http.post(`/oauth/token?${form({})}`).expect(400);
    expect(inQuery.body.error_description).toContain('Send the parameters in the body');
    for (const fields of [
      { client_secret: true },
      { password: [ALICE.password] },
      { username: {} },
    ]) {
      await t.http
        .post('/oauth/token')
        .send({ ...PASSWORD, ...AS_WEB, ...fields })
        .expect(400);
    }
    await t.http.get(`/oauth/token?${form({})}`).expect(404);
  });

  it('cannot guess a short client secret, nor lock the client out from elsewhere', async () => {
    const clients = [WEB, { id: 'old', secret: 'short' }];
    const t = await startOAuth({ oauth: { clients } }, { trustProxy: true });
    const from = (ip: string, client_secret: string, client_id = 'old') =>
      t.token({ ...PASSWORD, client_id, client_secret }).set('X-Forwarded-For', ip);
    expect(tally(await times(8, (n) => from('192.0.2.1', `guess${n}`)))).toEqual({
      401: 5,
      429: 3,
    });
    await from('192.0.2.1', 'short').expect(429);
    await times(60, (n) => from(`198.51.100.${n}`, 'guess').expect(401));
    expect(tally(await times(8, () => from('192.0.2.2', 'short')))).toEqual({ 200: 8 });
    await times(8, () => from('192.0.2.3', 'guess', WEB.id).expect(401));
    await from('192.0.2.3', WEB.secret, WEB.id).expect(200);
  });
});

describe('the refresh grant', () => {
  it('rotates the token, and ends the login when a used one comes back', async () => {
    const t = await startOAuth();
    const first = await t.web.password();
    const second = await t.web.refresh(first.refresh_token);
    await t.get('/orders', second.access_token).expect(200);
    t.clock.advance(10);
    await expect(t.web.refresh(first.refresh_token)).rejects.toMatchObject(
      failure('invalid_grant'),
    );
    await t.get('/orders', second.access_token).expect(401);
  });

  it('narrows the scope of one access token, and never widens it', async () => {
    const t = await startOAuth();
    const narrow = await t.web.refresh((await t.web.password()).refresh_token, { scope: 'read' });
    await t.get('/orders/edit', narrow.access_token).expect(403);
    expect((await t.web.refresh(narrow.refresh_token)).scope).toBe('read write');

    const { refresh_token } = await t.web.password({ scope: 'read' });
    await expect(t.web.refresh(refresh_token, { scope: 'write' })).rejects.toMatchObject(
      failure('invalid_scope'),
    );
    t.clock.advance(60);
    expect((await t.web.refresh(refresh_token, { scope: '*' })).scope).toBe('read');
  });

  it('works only for the token’s own client, and not through /auth/refresh', async () => {
    const t = await startOAuth();
    const { refresh_token } = await t.web.password();
    await expect(t.mobile.refresh(refresh_token)).rejects.toMatchObject(failure('invalid_grant'));
    await t.token({ grant_type: 'refresh_token', refresh_token, client_id: WEB.id }).expect(401);
    await t.refresh(refresh_token).expect(401);
    const own = (await t.login()).body.refresh_token;
    await expect(t.web.refresh(own)).rejects.toMatchObject(failure('invalid_grant'));
    t.clock.advance(60);
    await t.get('/orders', (await t.web.refresh(refresh_token)).access_token).expect(200);
  });

  it('drops a scope that the client has lost, and refuses a disabled user', async () => {
    const store = await memoryStore().setup({ now: () => 0 } as never);
    const before = await startOAuth({ store });
    const t = await startOAuth({ store, oauth: { clients: [{ ...WEB, scopes: ['read'] }] } });
    const pair = await t.web.refresh((await before.web.password()).refresh_token);
    expect(pair.scope).toBe('read');
    t.users.rows[0]!.disabled = true;
    await expect(t.web.refresh(pair.refresh_token)).rejects.toMatchObject(failure('invalid_grant'));
  });
});

describe('revocation', () => {
  it.each(['access_token', 'refresh_token'] as const)(
    'of the %s ends both, whatever the hint',
    async (kind) => {
      const t = await startOAuth();
      const [pair, other] = [await t.web.password(), await t.web.password()];
      t.takeEvents();
      await t.web.revoke(pair[kind], { token_type_hint: 'refresh_token' });
      expect(t.takeEvents()).toEqual(['logout']);
      await t.get('/orders', pair.access_token).expect(401);
      await expect(t.web.refresh(pair.refresh_token)).rejects.toMatchObject(
        failure('invalid_grant'),
      );
      await t.get('/orders', other.access_token).expect(200);
    },
  );

  it('ignores an unknown token, and needs the token’s own client', async () => {
    const t = await startOAuth();
    const { access_token: token } = await t.web.password();
    const revoke = (body: object) => t.http.post('/oauth/revoke').type('form').send(body);
    await revoke({ ...AS_WEB, token: 'unknown' }).expect(200);
    await revoke(AS_WEB).expect(400);
    await revoke({ token }).expect(401);
    await expect(t.mobile.revoke(token)).rejects.toMatchObject(failure('invalid_grant'));
    await t.get('/orders', token).expect(200);
  });
});

describe('the endpoints', () => {
  it('exist only when asked for', async () => {
    await (
      await startApp()
    ).http
      .post('/oauth/token')
      .send({ ...PASSWORD, ...AS_WEB })
      .expect(404);
  });

  it('stay open and in place under a global guard and versioning', async () => {
    const t = await startOAuth(
      { globalGuard: true },
      {
        configure: (app) => app.enableVersioning({ type: VersioningType.URI, defaultVersion: '1' }),
      },
    );
    await t.get('/v1/orders', (await t.web.password()).access_token).expect(200);
  });

  it.each<[object[], string]>([
    [[{ id: 'a', secret: undefined }], 'leave the key out for a public client'],
    [[{ id: 'a', secret: '' }], 'a non-empty string'],
    [[{ id: 'a' }, { id: 'a' }], 'another client has the id'],
    [[{ id: 'a', scopes: ['two words'] }], 'without spaces'],
    [[{ id: 'a', guard: 'local' }], 'is not a bearerGuard()'],
  ])('stop the boot for the clients %j', async (clients, message) => {
    await expect(startApp({ oauth: { clients } } as Partial<AuthModuleOptions>)).rejects.toThrow(
      message,
    );
  });
});

describe('an app with no user table', () => {
  it('logs in by session and by /oauth/token, and keeps both across an upstream outage', async () => {
    const t = await startHttp((up) => ({ ...up.withTokens, ...up.byToken }), {
      oauth: { clients: [WEB] },
    });
    const client = oauthClient(t.url);
    const [{ session }, pair] = [await t.signIn(), await client.password()];
    await t.visit(session).expect(200);
    await t.me(pair.access_token).expect(200);

    await t.up.stop();
    await t.me(pair.access_token).expect(200);
    t.clock.advance(3600);
    await t.visit(session).expect(503);
    await t.me(pair.access_token).expect(503);
    const refresh = { grant_type: 'refresh_token', refresh_token: pair.refresh_token };
    for (const grant of [PASSWORD, refresh]) {
      const answer = await t.http
        .post('/oauth/token')
        .send({ ...grant, ...AS_WEB })
        .expect(503);
      expect([answer.body.error, answer.headers['retry-after']]).toEqual([
        'temporarily_unavailable',
        '1',
      ]);
    }

    await t.up.start();
    t.clock.advance(60);
    await t.visit(session).expect(200);
    await t.me((await client.refresh(pair.refresh_token)).access_token).expect(200);
    expect(t.up.count('login')).toBe(2);
  });

  it('tells the upstream of a revocation', async () => {
    const up = await startUpstream();
    const t = await startOAuth({ userProviders: { users: httpUsers(up.withTokens) } });
    const pair = await t.web.password();
    await t.get('/orders', pair.access_token).expect(200, { id: 101 });
    await t.web.revoke(pair.refresh_token);
    expect(up.sessions.size).toBe(0);
  });
});
