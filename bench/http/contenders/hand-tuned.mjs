// About the least that a guard can do: one HMAC and one prepared look-up. It cannot revoke a token.
import { createHmac, createSecretKey, randomBytes, timingSafeEqual } from 'node:crypto';
import { UnauthorizedException } from '@nestjs/common';

export default (db) => {
  const key = createSecretKey(randomBytes(32));
  const sign = (text) => createHmac('sha256', key).update(text).digest();
  const find = db.driver.databaseConnection.prepare(
    'SELECT id, email, name FROM users WHERE id = ?',
  );
  return {
    guard: {
      canActivate(context) {
        const request = context.switchToHttp().getRequest();
        const [payload, mac = ''] = (request.headers.authorization ?? '').slice(7).split('.');
        const given = Buffer.from(mac, 'base64url');
        if (given.length === 32 && timingSafeEqual(given, sign(payload))) {
          const { sub, exp } = JSON.parse(Buffer.from(payload, 'base64url'));
          request.user = exp > Date.now() && find.get(sub);
        }
        if (!request.user) throw new UnauthorizedException();
        return true;
      },
    },
    logIn({ id }) {
      const claims = JSON.stringify({ sub: id, exp: Date.now() + 3_600_000 });
      const payload = Buffer.from(claims).toString('base64url');
      return { authorization: `Bearer ${payload}.${sign(payload).toString('base64url')}` };
    },
  };
};
