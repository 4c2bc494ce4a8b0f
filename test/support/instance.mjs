// An app on the built package, in a process of its own. See instances.ts for the other side.
import 'reflect-metadata';
import { NestFactory } from '@nestjs/core';
import { AuthModule } from 'nestjs-heirloom';
import { redisStore } from 'nestjs-heirloom/redis';
import { typeOrmStore, typeOrmUsers } from 'nestjs-heirloom/typeorm';
import { DataSource } from 'typeorm';

const { database, redis, platform, timeoutMs, ...settings } = JSON.parse(process.argv[2]);
const dataSource = await new DataSource(database).initialize();
const resetTokens = [];
const workers = { started: 0, running: 0 };
let { now } = settings;
let app;

process.on('worker', (worker) => {
  workers.started++;
  workers.running++;
  worker.once('exit', () => workers.running--);
});

async function adapter() {
  if (platform === 'fastify')
    return new (await import('@nestjs/platform-fastify')).FastifyAdapter();
  return new (await import('@nestjs/platform-express')).ExpressAdapter();
}

const commands = {
  async create(prefix) {
    await app?.close();
    const module = AuthModule.forRoot({
      secret: 'a-secret-for-tests-of-32-bytes-or-more',
      userProviders: { users: typeOrmUsers({ dataSource, table: 'users', timeoutMs }) },
      hashing: { legacy: ['md5(password)'] },
      store: redis
        ? redisStore({ url: redis, prefix, timeoutMs })
        : typeOrmStore({ dataSource, prefix, timeoutMs }),
      routes: { include: ['login', 'refresh', 'logout', 'me', 'resetPassword'] },
      passwords: { notifier: { sendResetLink: ({ token }) => void resetTokens.push(token) } },
      timeboxMs: 0,
      clock: () => new Date(now ?? Date.now()),
    });
    app = await NestFactory.create(module, await adapter(), { logger: false, abortOnError: false });
  },
  async listen() {
    await app.listen(0, '127.0.0.1').catch((error) => {
      // Nobody closes an app that never started.
      app = undefined;
      throw error;
    });
    return app.getUrl();
  },
  advance: (seconds) => (now += seconds * 1000),
  resetTokens: () => resetTokens.splice(0),
  async close() {
    await app?.close();
    app = undefined;
    await dataSource.destroy();
    return workers;
  },
};

process.on('message', ({ command, value }) => {
  Promise.resolve(commands[command](value)).then(
    (result) => process.send({ result }),
    (error) => process.send({ error: error.stack }),
  );
});
// An app that is still open has lost its test. A closed one must end by itself.
process.on('disconnect', () => app && process.exit(1));
process.send({});
