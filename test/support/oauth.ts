import { Controller, Get, UseGuards } from '@nestjs/common';
import { Abilities, BearerAuthGuard, CurrentUser, type AuthModuleOptions } from 'nestjs-heirloom';
import * as openid from 'openid-client';
import { ALICE, startApp, type AppSetup } from './app.js';

/** Its secret needs the form encoding of RFC 6749 §2.3.1. */
export const WEB = {
  id: '2',
  secret: 'a secret: 100% +long/enough&for=tests',
  scopes: ['read', 'write'],
};
export const MOBILE = { id: 'mobile', scopes: ['read'] };
export const AS_WEB = { client_id: WEB.id, client_secret: WEB.secret };
export const PASSWORD = { grant_type: 'password', ...ALICE };

/** What openid-client throws for an error answer. */
export const failure = (error: string) => ({ error, status: 400 });

@UseGuards(BearerAuthGuard)
@Controller('orders')
class OrdersController {
  @Abilities('read')
  @Get()
  list(@CurrentUser('id') id: number) {
    return { id };
  }

  @Abilities('write')
  @Get('edit')
  edit() {}
}

/** openid-client, set up for the app at `url`. */
export function oauthClient(url: string, id = WEB.id, auth = openid.ClientSecretBasic(WEB.secret)) {
  const endpoints = {
    token_endpoint: `${url}/oauth/token`,
    revocation_endpoint: `${url}/oauth/revoke`,
  };
  const config = new openid.Configuration({ issuer: url, ...endpoints }, id, {}, auth);
  openid.allowInsecureRequests(config);
  return {
    password: (more: Record<string, string> = {}) =>
      openid.genericGrantRequest(config, 'password', { ...ALICE, ...more }),
    refresh: (token: string | undefined, more?: Record<string, string>) =>
      openid.refreshTokenGrant(config, token!, more),
    revoke: (token: string | undefined, more?: Record<string, string>) =>
      openid.tokenRevocation(config, token!, more),
  };
}

export async function startOAuth(options: Partial<AuthModuleOptions> = {}, setup: AppSetup = {}) {
  const t = await startApp(
    { oauth: { clients: [WEB, MOBILE] }, ...options },
    { ...setup, controllers: [OrdersController] },
  );
  return {
    ...t,
    web: oauthClient(t.url),
    mobile: oauthClient(t.url, MOBILE.id, openid.None()),
    token: (body: object | string) => t.http.post('/oauth/token').type('form').send(body),
  };
}
