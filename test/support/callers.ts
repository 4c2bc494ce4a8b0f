import {
  PersonalTokenService,
  bearerGuard,
  personalTokenGuard,
  sessionGuard,
} from 'nestjs-heirloom';
import { vi } from 'vitest';
import type { AppSetup } from './app.js';
import { startWeb } from './web.js';

export const TRUSTED_ORIGIN = 'https://app.example.com';

/** An app for the tests of a transport, with Alice logged in by token. */
export async function startWithAlice(
  setup: AppSetup,
  options: Parameters<typeof startWeb>[1] = {},
) {
  const guards = {
    api: bearerGuard(),
    web: sessionGuard({ trustedOrigins: [TRUSTED_ORIGIN] }),
    personal: personalTokenGuard(),
  };
  const routes = { include: ['login', 'logout'] } as const;
  const t = await startWeb({}, { guards, routes, ...options }, setup);
  const token: string = (await t.login().expect(200)).body.access_token;
  const personalToken = async (...abilities: string[]): Promise<string> => {
    const [alice] = t.users.rows;
    return (await t.app.get(PersonalTokenService).create(alice!, { name: 'test', abilities }))
      .token;
  };
  return { ...t, token, personalToken };
}

export type AppWithAlice = Awaited<ReturnType<typeof startWithAlice>>;

/** Each way in which Alice's token stops being good, and the code that she then gets. */
export const ENDINGS: [string, (t: AppWithAlice) => unknown, string][] = [
  ['a logout', (t) => t.post('/auth/logout', t.token).expect(204), 'invalid_token'],
  ['the expiry of the token', (t) => t.clock.advance(901), 'invalid_token'],
  ['disabling the user', (t) => (t.users.rows[0]!.disabled = true), 'invalid_token'],
  [
    'an outage',
    (t) => vi.spyOn(t.users, 'retrieveById').mockRejectedValue(new Error('down')),
    'auth_unavailable',
  ],
];
