import { Controller, Get, UseGuards } from '@nestjs/common';
import { BearerAuthGuard, CurrentUser } from 'nestjs-heirloom';
import { typeOrmStore, typeOrmUsers } from 'nestjs-heirloom/typeorm';
import { describe, expect, it } from 'vitest';
import { startApp, tally, times } from '../support/app.js';
import {
  laravelFixture,
  openDatabase,
  openLaravelDatabase,
  type Engine,
} from '../support/databases.js';

const expected = JSON.parse(laravelFixture('expected.json'));

@Controller()
class OrdersController {
  @UseGuards(BearerAuthGuard)
  @Get('orders')
  list(@CurrentUser() user: object) {
    return user;
  }
}

async function openUcUser(engine: Engine) {
  if (engine !== 'postgres') return openLaravelDatabase(engine);
  const db = await openDatabase(engine);
  await db.query(`CREATE TABLE uc_user (uid integer PRIMARY KEY, user_name varchar(32) NOT NULL UNIQUE,
    user_pass char(32) COLLATE "C" NOT NULL DEFAULT '', code char(16) NOT NULL, status smallint NOT NULL)`);
  for (const { uid, user_name, user_pass, code, status } of expected.uc_user) {
    await db.query('INSERT INTO uc_user VALUES ($1, $2, $3, $4, $5)', [
      uid,
      user_name,
      user_pass,
      code,
      status,
    ]);
  }
  return db;
}

async function startUcUser(engine: Engine) {
  const dataSource = await openUcUser(engine);
  const start = () =>
    startApp(
      {
        userProviders: {
          users: typeOrmUsers({
            dataSource,
            table: 'uc_user',
            id: 'uid',
            login: 'user_name',
            password: 'user_pass',
            salt: 'code',
            where: { status: 1 },
          }),
        },
        hashing: { legacy: ['md5(md5(password) . salt)'] },
        store: typeOrmStore({ dataSource }),
      },
      { controllers: [OrdersController] },
    );
  const hashOf = async (uid: number) =>
    (await dataSource.query(`SELECT user_pass FROM uc_user WHERE uid = ${uid}`))[0].user_pass;
  return { ...(await start()), restart: start, dataSource, hashOf };
}

const WIDEN = {
  mariadb: 'ALTER TABLE `uc_user` MODIFY `user_pass` varchar(255) NOT NULL;',
  postgres: 'ALTER TABLE "uc_user" ALTER COLUMN "user_pass" TYPE varchar(255) COLLATE "C";',
};

export function oldTablesSuite(engine: Engine) {
  describe(`an md5 table on ${engine}`, () => {
    const active = expected.uc_user.filter((row: any) => row.status === 1);
    const [{ user_name: username, password, user_pass: oldHash }] = active;

    it('logs every active user in, upgrades them, and logs them in again after a restart', async () => {
      const t = await startUcUser(engine);
      if (engine !== 'sqlite') await t.dataSource.query(WIDEN[engine]);
      const tokens = [];
      for (const row of active) {
        const { body } = await t
          .login({ username: row.user_name, password: row.password })
          .expect(200);
        await t
          .get('/orders', body.access_token)
          .expect(200, { uid: row.uid, user_name: row.user_name, status: 1 });
        expect(await t.hashOf(row.uid)).toMatch(/^\$argon2id\$v=19\$m=19456,t=2,p=1\$/);
        tokens.push(body.access_token);
      }
      await t.close();
      const again = await t.restart();
      for (const token of tokens) await again.get('/orders', token).expect(200);
      for (const row of active)
        await again.login({ username: row.user_name, password: row.password }).expect(200);
      await again.login({ username, password: oldHash }).expect(401);
    });

    it('keeps a disabled user out, from the next request on', async () => {
      const t = await startUcUser(engine);
      const blocked = expected.uc_user.find((row: any) => row.status === 0);
      await t.login({ username: blocked.user_name, password: blocked.password }).expect(401);
      expect(t.events.at(-1)).toMatchObject({ type: 'failed', reason: 'disabled' });

      const { body } = await t.login({ username, password }).expect(200);
      await t.dataSource.query('UPDATE uc_user SET status = 0 WHERE uid = 101');
      await t.get('/orders', body.access_token).expect(401);
      await t.refresh(body.refresh_token).expect(401);
    });

    it('leaves one valid hash after parallel first logins', async () => {
      const t = await startUcUser(engine);
      if (engine !== 'sqlite') await t.dataSource.query(WIDEN[engine]);
      expect(tally(await times(20, () => t.login({ username, password })))).toEqual({ 200: 20 });
      expect(t.takeEvents().filter((type) => type === 'rehashed')).toHaveLength(1);
      await t.login({ username, password }).expect(200);
    });

    it('answers 503 while the table cannot be read, and counts no failed guess', async () => {
      const t = await startUcUser(engine);
      const { body } = await t.login({ username, password }).expect(200);
      await t.dataSource.query('ALTER TABLE uc_user RENAME TO away');
      for (let tries = 0; tries < 7; tries++) {
        const answer = await t.login({ username, password }).expect(503).expect('Retry-After', '1');
        expect(answer.body.code).toBe('auth_unavailable');
      }
      await t.get('/orders', body.access_token).expect(503);
      await t.refresh(body.refresh_token).expect(503);
      await t.dataSource.query('ALTER TABLE away RENAME TO uc_user');
      t.clock.advance(60);
      await t.refresh(body.refresh_token).expect(200);
      await t.login({ username, password }).expect(200);
    });

    if (engine !== 'sqlite') {
      it('writes nothing to a narrow column, logs the ALTER once, and upgrades once it has run', async () => {
        const t = await startUcUser(engine);
        for (let tries = 0; tries < 3; tries++) await t.login({ username, password }).expect(200);
        expect(await t.hashOf(101)).toBe(oldHash);
        const advice = t.logs.filter((line) => line.includes('ALTER TABLE'));
        expect(advice).toEqual([expect.stringContaining(WIDEN[engine])]);

        await t.dataSource.query(WIDEN[engine]);
        await t.login({ username, password }).expect(200);
        expect(await t.hashOf(101)).toMatch(/^\$argon2id\$/);
      });
    }
  });

  if (engine === 'postgres') return;
  it(`logs in the users of a Laravel table on ${engine}, before and after the upgrade`, async () => {
    const dataSource = await openLaravelDatabase(engine);
    const t = await startApp({
      userProviders: { users: typeOrmUsers({ dataSource, table: 'users' }) },
    });
    for (const user of [...expected.users, ...expected.users]) {
      const answer = await t.login({ username: user.email, password: user.password });
      expect(answer.status, user.case).toBe(user.case === 'soft_deleted' ? 401 : 200);
      if (!answer.ok) continue;
      const { body } = await t.get('/auth/me', answer.body.access_token).expect(200);
      expect(String(body.id)).toBe(String(user.id));
      expect(Object.keys(body)).toEqual([
        'id',
        'name',
        'email',
        'email_verified_at',
        'created_at',
        'updated_at',
        'deleted_at',
      ]);
    }
    const rows = await dataSource.query(
      'SELECT password FROM users WHERE id IN (1, 3, 7) ORDER BY id',
    );
    expect(rows.map((row: any) => row.password)).toEqual([
      expect.stringMatching(/^\$argon2id\$/),
      // Stronger than what would be written.
      expect.stringContaining('m=65536,t=4,p=1$MlJicXJnSjFZQWpleWhlbQ'),
      // bcrypt has seen only 72 bytes of this password.
      expect.stringMatching(/^\$2y\$12\$/),
    ]);
  });
}
