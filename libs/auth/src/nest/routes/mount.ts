import { Controller, type Type } from '@nestjs/common';
import type { Runtime } from '../../core/runtime.js';
import { NO_NOTIFIER } from '../../passwords/password-broker.js';
import { ConfigError } from '../../support/options.js';
import type { PersonalTokenSetup } from '../../tokens/personal-tokens.js';
import type { BearerSetup } from '../../tokens/token-issuer.js';
import { PersonalTokensController, SessionsController } from './account.controllers.js';
import type { RouteName, RouteSet } from './options.js';
import {
  ChangePasswordController,
  ConfirmPasswordController,
  ResetPasswordController,
} from './password.controllers.js';
import type { RouteController } from './route.controller.js';
import {
  LoginController,
  LogoutController,
  MeController,
  RefreshController,
} from './token.controllers.js';

const CONTROLLERS: Record<RouteName, new () => RouteController> = {
  login: LoginController,
  refresh: RefreshController,
  logout: LogoutController,
  me: MeController,
  changePassword: ChangePasswordController,
  confirmPassword: ConfirmPasswordController,
  resetPassword: ResetPasswordController,
  sessions: SessionsController,
  tokens: PersonalTokensController,
};

/** Nest keeps a controller's path on its class, so each app and prefix gets subclasses of its own. */
export function controllersFor(set: RouteSet): Type[] {
  const words = set.prefix
    .split(/[^A-Za-z\d]+/)
    .map((word) => word.replace(/^./, (first) => first.toUpperCase()));
  return [...new Set(set.include)].map((name) => {
    const Base = CONTROLLERS[name];
    @Controller(set.prefix)
    class Mounted extends Base {
      protected override readonly set = set;
    }
    return Object.defineProperty(Mounted, 'name', { value: words.join('') + Base.name });
  });
}

/** Stops the boot if a mounted route could never work. */
export function checkRoutes(set: RouteSet, runtime: Runtime, hasNotifier: boolean): void {
  const has = (...names: RouteName[]): boolean => names.some((name) => set.include.includes(name));
  for (const name of [set.guard ?? [], set.accept ?? []].flat())
    runtime.knownGuard(name, '"routes"');
  if (has('login', 'refresh', 'logout')) {
    const name = set.guard ?? runtime.guardOfKind('bearer', '"routes"');
    runtime.guardWith<BearerSetup>('tokens', { name, driver: 'bearerGuard()' });
  }
  if (has('tokens')) {
    runtime.guardWith<PersonalTokenSetup>('personalTokens', {
      name: undefined,
      driver: 'personalTokenGuard()',
    });
  }
  if (has('resetPassword') && !hasNotifier) throw new ConfigError(NO_NOTIFIER);
}
