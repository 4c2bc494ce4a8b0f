import type { Runtime } from '../../core/runtime.js';
import type { RouteSet } from './options.js';

/** The guard that issues the set's tokens, if the app has one. */
export function bearerGuardOf(set: RouteSet, runtime: Runtime): string | undefined {
  const hasBearer = Object.values(runtime.drivers).some(({ kind }) => kind === 'bearer');
  return set.guard ?? (hasBearer ? runtime.guardOfKind('bearer', '"routes"') : undefined);
}

/** The guard whose provider the set serves. */
export function homeGuardOf(set: RouteSet, runtime: Runtime): string {
  const issuer = set.include.includes('login') ? bearerGuardOf(set, runtime) : set.guard;
  return issuer ?? set.accept?.[0] ?? runtime.defaultGuard;
}

export function acceptedGuards(set: RouteSet, runtime: Runtime): readonly string[] {
  return set.accept ?? [homeGuardOf(set, runtime)];
}
