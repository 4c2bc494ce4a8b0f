// The bearer guard with PostgreSQL and Redis, which must be running. They share the machine's cores.
import { compare } from './harness/rounds.mjs';

await compare({
  'no guard': { contender: 'none' },
  'BearerAuthGuard, SQLite and Redis': { contender: 'heirloom', redis: true },
  'BearerAuthGuard, PostgreSQL and Redis': { contender: 'heirloom', kind: 'postgres', redis: true },
  'BearerAuthGuard, PostgreSQL': { contender: 'heirloom', kind: 'postgres' },
  'passport-jwt, KeyObject, PostgreSQL': {
    contender: 'passport-jwt',
    kind: 'postgres',
    keyObject: true,
  },
  'passport-jwt, string secret, PostgreSQL': { contender: 'passport-jwt', kind: 'postgres' },
});
