// passport-http-bearer over a TypeORM table of token digests, joined to the user in one query.
import { createHash, randomBytes } from 'node:crypto';
import { AuthGuard, PassportStrategy } from '@nestjs/passport';
import { Strategy } from 'passport-http-bearer';
import { ApiToken } from '../harness/database.mjs';

const digestOf = (token) => createHash('sha256').update(token).digest('hex');

export default (db) => {
  const tokens = db.getRepository(ApiToken);
  class TokenStrategy extends PassportStrategy(Strategy) {
    async validate(token) {
      const where = { digest: digestOf(token) };
      const [found] = await tokens.find({ where, relations: { user: true } });
      return found?.user;
    }
  }
  return {
    guard: AuthGuard('bearer'),
    providers: [{ provide: TokenStrategy, useValue: new TokenStrategy() }],
    async logIn({ id }) {
      const token = randomBytes(32).toString('base64url');
      await tokens.insert({ digest: digestOf(token), userId: id });
      return { authorization: `Bearer ${token}` };
    },
  };
};
