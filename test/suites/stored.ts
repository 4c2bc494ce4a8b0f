import { readFileSync } from 'node:fs';
import {
  bearerGuard,
  httpUsers,
  personalTokenGuard,
  sessionGuard,
  type AuthModuleOptions,
} from 'nestjs-heirloom';
import { expect } from 'vitest';
import { ALICE, BOB, TestClock, someUsers } from '../support/app.js';
import { startUpstream } from '../support/upstream.js';
import { startWeb } from '../support/web.js';

export const storedFixture = (name: string) =>
  JSON.parse(readFileSync(new URL(`../fixtures/stored-v1/${name}.json`, import.meta.url), 'utf8'));

/** The app that made the fixtures, at the time that it made them. */
async function startOnStore(store: AuthModuleOptions['store']) {
  const [users, clock, upstream] = [someUsers(), new TestClock(), await startUpstream()];
  const t = await startWeb(
    {},
    {
      store,
      clock: clock.now,
      userProviders: { users, remote: httpUsers(upstream.withTokens) },
      guards: {
        web: sessionGuard(),
        api: bearerGuard(),
        personal: personalTokenGuard(),
        remote: bearerGuard({ provider: 'remote' }),
      },
      routes: [
        {
          include: ['login', 'refresh', 'me', 'resetPassword', 'sessions', 'tokens'],
          accept: ['web', 'api', 'personal'],
        },
        { prefix: 'remote', guard: 'remote' },
      ],
    },
  );
  return { ...t, users, clock };
}

/** Everything that a release issued over this store must still work. */
export async function expectIssuedToWork(store: AuthModuleOptions['store'], issued: any) {
  const t = await startOnStore(store);
  const alice = { id: 1, email: ALICE.username };
  await t.get('/auth/me', issued.accessToken).expect(200, alice);
  await t.get('/auth/me', issued.personalToken).expect(200, alice);
  expect((await t.get('/remote/me', issued.remoteToken).expect(200)).body.id).toBe(101);
  await t.visit(issued.session).expect(200, { id: 1, viaRemember: false });
  expect((await t.visit(issued.session, '/auth/sessions').expect(200)).body).toHaveLength(2);
  await t.login(BOB).expect(429);

  t.clock.advance(60);
  await t.visit(issued.remember).expect(200, { id: 1, viaRemember: true });
  const { body } = await t.refresh(issued.refreshToken).expect(200);
  await t.refresh(issued.usedRefreshToken).expect(401);
  await t.refresh(body.refresh_token).expect(401);

  t.users.rows[1]!.password = issued.wrappedHash;
  await t.login(BOB).expect(200);
  const reset = { token: issued.resetToken, password: 'a-new-password' };
  await t.http.post('/auth/password/reset').send(reset).expect(204);
  await t.get('/auth/me', issued.personalToken).expect(401);
}
