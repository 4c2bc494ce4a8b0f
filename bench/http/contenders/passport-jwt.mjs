// The usual recipe: passport-jwt, and `findOneBy` in `validate`. It cannot revoke a token.
import { createSecretKey, randomBytes } from 'node:crypto';
import { JwtService } from '@nestjs/jwt';
import { AuthGuard, PassportStrategy } from '@nestjs/passport';
import { ExtractJwt, Strategy } from 'passport-jwt';
import { User } from '../harness/database.mjs';

export default (db, { keyObject }) => {
  const secret = randomBytes(32).toString('hex');
  const key = createSecretKey(Buffer.from(secret));
  const jwt = new JwtService({ secretOrKeyProvider: () => key });
  const users = db.getRepository(User);
  class JwtStrategy extends PassportStrategy(Strategy) {
    validate({ sub }) {
      return users.findOneBy({ id: sub });
    }
  }
  const useValue = new JwtStrategy({
    jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken(),
    secretOrKey: keyObject ? key : secret,
  });
  return {
    guard: AuthGuard('jwt'),
    providers: [{ provide: JwtStrategy, useValue }],
    logIn: ({ id }) => ({ authorization: `Bearer ${jwt.sign({ sub: id }, { expiresIn: 3600 })}` }),
  };
};
