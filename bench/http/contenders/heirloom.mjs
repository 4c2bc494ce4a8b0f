// This library with its default settings: each request checks the revocation and loads the user.
import { randomBytes } from 'node:crypto';
import {
  AuthManager,
  AuthModule,
  Authenticated,
  BearerAuthGuard,
  PersonalTokenService,
  TokenService,
  bearerGuard,
  personalTokenGuard,
  sessionGuard,
} from '../../../dist/esm/index.js';
import { redisStore } from '../../../dist/esm/redis.js';
import { typeOrmStore, typeOrmUsers } from '../../../dist/esm/typeorm.js';
import { User } from '../harness/database.mjs';

const LOG_IN = {
  async bearer(user, app) {
    return { authorization: `Bearer ${(await app.get(TokenService).issue(user)).access_token}` };
  },
  async personal(user, app) {
    const { token } = await app.get(PersonalTokenService).create(user, { name: 'benchmark' });
    return { authorization: `Bearer ${token}` };
  },
  async web(user, app) {
    const headers = {};
    const res = {
      setHeader() {},
      appendHeader: (_, value) => ([headers.cookie] = value.split(';')),
    };
    await app.get(AuthManager).for({ headers: {}, res }).guard('web').login(user);
    return headers;
  },
};

async function onRedis() {
  const { Redis } = await import('ioredis');
  const client = new Redis(process.env.TEST_REDIS_URL ?? 'redis://127.0.0.1:6379');
  const prefix = `heirloom-bench-${randomBytes(6).toString('hex')}:`;
  async function close() {
    for await (const keys of client.scanStream({ match: `${prefix}*`, count: 1000 })) {
      if (keys.length > 0) await client.del(keys);
    }
    client.disconnect();
  }
  return { store: redisStore({ client, prefix }), close };
}

export default async (dataSource, { guard = 'bearer', redis, options }) => {
  const { store, close } = redis ? await onRedis() : { store: typeOrmStore({ dataSource }) };
  const module = AuthModule.forRoot({
    secret: randomBytes(32).toString('hex'),
    userProviders: { users: typeOrmUsers({ dataSource, entity: User }) },
    guards: { bearer: bearerGuard(), web: sessionGuard(), personal: personalTokenGuard() },
    store,
    routes: true,
    ...options,
  });
  return {
    guard: guard === 'bearer' ? BearerAuthGuard : Authenticated(guard),
    imports: [module],
    logIn: LOG_IN[guard],
    close,
  };
};
