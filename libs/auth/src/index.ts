export { AuthModule } from './auth.module.js';
export type { AuthModuleAsyncOptions, AuthModuleOptions, AuthOptions } from './auth.options.js';

export { Abilities } from './nest/abilities.decorator.js';
export {
  Authenticated,
  BearerAuthGuard,
  Guest,
  LocalAuthGuard,
  MaybeAuthenticated,
  PasswordConfirmed,
} from './nest/auth.guards.js';
export { Auth, CurrentUser, Public } from './nest/decorators.js';
export { OnAuthEvent } from './nest/event-listeners.js';

export { AuthManager } from './core/auth-manager.js';
export { AuthError, type AuthErrorCode } from './core/errors.js';
export type { AuthEvent } from './core/events.js';
export type { RequestAuth } from './core/request-auth.js';
export type { AuthTypes } from './core/types.js';

export type { ResetNotice, ResetNotifier } from './passwords/options.js';
export { PasswordService } from './passwords/password.service.js';
export { PersonalTokenService, type PersonalToken } from './tokens/personal-tokens.js';
export { SessionService, type DeviceSession } from './tokens/session.service.js';
export type { TokenPair } from './tokens/token-issuer.js';
export { TokenService } from './tokens/token.service.js';

export { basicGuard } from './guards/basic/basic.guard.js';
export { bearerGuard, type BearerGuard } from './guards/bearer/bearer.guard.js';
export { localGuard } from './guards/local/local.guard.js';
export { passportGuard } from './guards/passport/passport.guard.js';
export { personalTokenGuard } from './guards/personal/personal-token.guard.js';
export { requestGuard } from './guards/request/request.guard.js';
export { sessionGuard, type SessionGuard } from './guards/session/session.guard.js';
export { tokenGuard } from './guards/token/token.guard.js';
export { memoryStore } from './stores/memory/memory.store.js';
export { chainUsers } from './users/chain/chain.users.js';
export { httpUsers } from './users/http/http.users.js';
export type { HttpAnswer, HttpUsersOptions } from './users/http/options.js';
export { UpstreamService } from './users/http/upstream.service.js';

// For guards, providers and stores of your own.
export type { Driver, GuardContext, ProviderContext, StoreContext } from './core/driver.js';
export type { Exchange } from './core/exchange.js';
export { Guard, type Accepted, type GuardDriver, type Verdict } from './core/guard.js';
export { StatefulGuard } from './core/stateful-guard.js';
export type { AuthStore, Counter, RecordOptions, StoreEntry } from './core/store.js';
export type {
  ChecksPasswords,
  Credentials,
  StoresHashes,
  StoresTokens,
  UserProvider,
} from './core/user-provider.js';
export type { Account } from './core/user-source.js';
export type { StoredPassword } from './hashing/index.js';
