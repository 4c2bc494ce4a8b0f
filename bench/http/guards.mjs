// `GET /me` on Express and SQLite, behind our guards and the peers'.
import { compare, target } from './harness/rounds.mjs';

const rates = await compare({
  'no guard': { contender: 'none' },
  'hand-tuned, no revocation': { contender: 'hand-tuned' },
  BearerAuthGuard: { contender: 'heirloom' },
  sessionGuard: { contender: 'heirloom', guard: 'web' },
  personalTokenGuard: { contender: 'heirloom', guard: 'personal' },
  'BearerAuthGuard, rollback journal': { contender: 'heirloom', kind: 'sqlite-rollback' },
  // Twice the tokens whose signatures the guard remembers, taken in turn, so that none is remembered.
  'BearerAuthGuard, 20,000 callers': { contender: 'heirloom', users: 20_000, callers: 20_000 },
  'passport-jwt, KeyObject': { contender: 'passport-jwt', keyObject: true },
  'passport-http-bearer, token table': { contender: 'token-table' },
  'passport-jwt, string secret': { contender: 'passport-jwt' },
  'Better Auth, bearer plugin': { contender: 'better-auth' },
});

for (const [ours, other, atLeast] of [
  ['BearerAuthGuard', 'no guard', 0.7],
  ['BearerAuthGuard', 'passport-jwt, string secret', 3.5],
  ['BearerAuthGuard', 'Better Auth, bearer plugin', 3.5],
  ['sessionGuard', 'no guard', 0.6],
  ['personalTokenGuard', 'no guard', 0.6],
]) {
  target(`${ours} / ${other}`, rates[ours] / rates[other], { atLeast });
}
