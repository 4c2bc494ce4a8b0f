// The same app for both consumers. It is compiled against the installed package's own types.
import 'reflect-metadata';
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { Controller, Get, Module, UseGuards } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { AuthGuard } from '@nestjs/passport';
import { TypeOrmModule, type TypeOrmModuleOptions } from '@nestjs/typeorm';
import { AuthModule, BearerAuthGuard, CurrentUser } from 'nestjs-heirloom';
import { typeOrmStore, typeOrmUsers } from 'nestjs-heirloom/typeorm';
import { Column, DataSource, Entity, PrimaryColumn } from 'typeorm';

@Entity('uc_user')
class UcUser {
  @PrimaryColumn() uid!: number;
  @Column() user_name!: string;
  @Column() user_pass!: string;
  @Column() code!: string;
}

@Controller()
class OrdersController {
  @UseGuards(BearerAuthGuard)
  @Get('orders')
  list(@CurrentUser() user: UcUser): UcUser {
    return user;
  }

  @UseGuards(AuthGuard('bearer'))
  @Get('stock')
  stock(@CurrentUser() user: UcUser): UcUser {
    return user;
  }
}

const md5 = (text: string): string => createHash('md5').update(text).digest('hex');

export async function logIn(database: TypeOrmModuleOptions): Promise<void> {
  @Module({
    imports: [
      TypeOrmModule.forRoot({
        ...database,
        entities: [UcUser],
        synchronize: true,
        retryAttempts: 0,
      }),
      AuthModule.forRoot({
        secret: md5(String(Math.random())),
        userProviders: {
          users: typeOrmUsers({
            entity: UcUser,
            login: 'user_name',
            password: 'user_pass',
            salt: 'code',
          }),
        },
        hashing: { legacy: ['md5(md5(password) . salt)'] },
        store: typeOrmStore(),
        routes: true,
      }),
    ],
    controllers: [OrdersController],
  })
  class AppModule {}

  const app = await NestFactory.create(AppModule, {
    logger: ['error', 'warn'],
    abortOnError: false,
  });
  try {
    await app.listen(0, '127.0.0.1');
    const url = await app.getUrl();
    const users = app.get(DataSource).getRepository(UcUser);
    await users.insert([
      { uid: 1, user_name: 'md5', user_pass: md5(`${md5('secret')}abc`), code: 'abc' },
      // From `openssl passwd -1`. This scheme runs on a worker thread.
      { uid: 2, user_name: 'crypt', user_pass: '$1$heirloom$b8J2FG9mdO8Sva5c9P.W3.', code: '' },
    ]);
    const post = (path: string, fields: Record<string, string>): Promise<Response> =>
      fetch(url + path, { method: 'POST', body: new URLSearchParams(fields) });

    for (const [uid, username] of [
      [1, 'md5'],
      [2, 'crypt'],
      [1, 'md5'],
    ] as const) {
      assert.equal((await post('/auth/login', { username, password: 'wrong' })).status, 401);
      const login = await post('/auth/login', { username, password: 'secret' });
      assert.equal(login.status, 200);
      const { access_token, refresh_token } = (await login.json()) as Record<string, string>;
      for (const path of ['/orders', '/stock']) {
        const answer = await fetch(url + path, {
          headers: { Authorization: `Bearer ${access_token}` },
        });
        assert.equal(await answer.text(), JSON.stringify({ uid, user_name: username }));
      }
      assert.equal((await post('/auth/refresh', { refresh_token })).status, 200);
      assert.match((await users.findOneByOrFail({ uid })).user_pass, /^\$argon2id\$/);
    }
  } finally {
    await app.close();
  }
}
