import { unescape } from 'node:querystring';
import { AuthError } from '../core/errors.js';
import type { Exchange } from '../core/exchange.js';
import { decodeBasic, fieldOf, isSafeText } from '../core/input.js';
import type { MountedGuard, Runtime } from '../core/runtime.js';
import { digest, safeEqual } from '../core/secrets.js';
import { abilities } from '../tokens/abilities.js';
import type { BearerSetup, TokenPair } from '../tokens/token-issuer.js';
import { OAuthError, asOAuthError } from './oauth-error.js';
import type { OAuthClient, OAuthOptions } from './options.js';

/** The token endpoint of RFC 6749, for the password and refresh grants, and RFC 7009's revocation. */
export class OAuthServer {
  constructor(
    private readonly runtime: Runtime,
    private readonly options: OAuthOptions,
  ) {}

  /** Stops the boot if a client's guard is missing. */
  checkGuards(): void {
    for (const client of this.options.clients) this.guardOf(client);
  }

  token(exchange: Exchange): Promise<TokenPair> {
    return this.answer(exchange, (client) => {
      const grant = required(exchange, 'grant_type');
      if (grant === 'password') return this.passwordGrant(exchange, client);
      if (grant === 'refresh_token') return this.refreshGrant(exchange, client);
      throw new OAuthError('unsupported_grant_type', 'The grants are password and refresh_token.');
    });
  }

  /** An unknown token is no error: the client could do nothing about it. */
  revoke(exchange: Exchange): Promise<void> {
    return this.answer(exchange, async (client) => {
      const { tokens } = this.guardOf(client).setup;
      const login = await tokens.loginOf(required(exchange, 'token'));
      if (!login) return;
      if (login.data.clientId !== client.id) {
        throw new OAuthError('invalid_grant', 'The token was issued to another client.');
      }
      await tokens.end(login, exchange);
    });
  }

  private async answer<Result>(
    exchange: Exchange,
    work: (client: OAuthClient) => Promise<Result>,
  ): Promise<Result> {
    exchange.noStore();
    try {
      return await work(this.authenticate(exchange));
    } catch (error) {
      if (error instanceof AuthError && error.getStatus() > 401) exchange.refuse(error);
      throw asOAuthError(error);
    }
  }

  private async passwordGrant(exchange: Exchange, client: OAuthClient): Promise<TokenPair> {
    const credentials = {
      username: required(exchange, 'username'),
      password: required(exchange, 'password'),
    };
    const scopes = scopesOf(exchange, client) ?? client.scopes ?? [];
    const { setup, context } = this.guardOf(client);
    const { name: guard, users } = context;
    const account = await context.credentials.run({
      exchange,
      guard,
      users,
      credentials,
      purpose: 'attempt',
    });
    if (!account) throw new AuthError('invalid_credentials');
    return setup.tokens.issue(account, { exchange, scopes, clientId: client.id });
  }

  private refreshGrant(exchange: Exchange, client: OAuthClient): Promise<TokenPair> {
    return this.guardOf(client).setup.tokens.refresh(required(exchange, 'refresh_token'), {
      exchange,
      clientId: client.id,
      scopes: scopesOf(exchange, client),
      allowedScopes: client.scopes ?? [],
    });
  }

  private authenticate(exchange: Exchange): OAuthClient {
    const header = exchange.authorization('basic');
    const [id, secret] = [optional(exchange, 'client_id'), optional(exchange, 'client_secret')];
    if (header !== undefined && secret !== undefined) {
      throw new OAuthError('invalid_request', 'Use one way to authenticate the client.');
    }
    const claims = header === undefined ? [{ id, secret }] : basicClaims(header);
    const client = this.options.clients.find((each) =>
      claims.some(
        (claim) =>
          claim.id === each.id && safeEqual(digest(claim.secret ?? ''), digest(each.secret ?? '')),
      ),
    );
    if (client && (id === undefined || id === client.id)) return client;
    this.runtime.services.log.info('An OAuth client was refused: unknown id or wrong secret');
    if (header !== undefined) exchange.setHeaders({ 'WWW-Authenticate': 'Basic realm="oauth"' });
    throw new OAuthError('invalid_client', 'Client authentication failed.');
  }

  private guardOf({ guard: name }: OAuthClient): MountedGuard<BearerSetup> {
    return this.runtime.guardWith<BearerSetup>('tokens', { name, driver: 'bearerGuard()' });
  }
}

/** RFC 6749 form-encodes both parts inside Basic. Many clients do not, so both readings count. */
function basicClaims(header: string): { id?: string; secret?: string }[] {
  const pair = decodeBasic(header);
  if (!pair) return [];
  const decode = (part: string): string => unescape(part.replaceAll('+', ' '));
  return [
    { id: decode(pair.username), secret: decode(pair.password) },
    { id: pair.username, secret: pair.password },
  ];
}

/** An empty parameter counts as absent, and a repeated one is an error. */
function optional(exchange: Exchange, name: string): string | undefined {
  const value = fieldOf(exchange.request.body, name);
  if (value === undefined || value === null || value === '') return undefined;
  // Laravel Passport's ids are integers, and JSON clients send them as such.
  if (name === 'client_id' && Number.isSafeInteger(value)) return String(value as number);
  if (isSafeText(value)) return value;
  throw new OAuthError('invalid_request', `The ${name} parameter is malformed or repeated.`);
}

function required(exchange: Exchange, name: string): string {
  const value = optional(exchange, name);
  if (value !== undefined) return value;
  throw new OAuthError('invalid_request', `The ${name} parameter is missing.`);
}

function scopesOf(
  exchange: Exchange,
  { scopes: allowed = [] }: OAuthClient,
): readonly string[] | undefined {
  const wanted = [...new Set(optional(exchange, 'scope')?.split(' ').filter(Boolean))];
  if (wanted.length === 0) return undefined;
  // Laravel Passport's clients ask for `*` to mean all that they can get.
  if (wanted.includes('*') && !allowed.includes('*')) return undefined;
  if (
    abilities.test(wanted) &&
    wanted.every((each) => allowed.includes(each) || allowed.includes('*'))
  )
    return wanted;
  throw new OAuthError('invalid_scope', 'The scope is malformed, or not allowed for this client.');
}
