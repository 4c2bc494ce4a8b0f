import { fork } from 'node:child_process';
import { once } from 'node:events';
import supertest from 'supertest';
import type { DataSource, DataSourceOptions } from 'typeorm';
import { PLATFORM, md5 } from './app.js';

export const userNumber = (id: number) => ({
  username: `user${id}@example.com`,
  password: `password-${id}`,
});

/** A table of users 1 to `count`, with md5 hashes. */
export async function createUsers(dataSource: DataSource, count: number) {
  await dataSource.query(
    'CREATE TABLE users (id integer PRIMARY KEY, email varchar(100), password varchar(255))',
  );
  const rows = Array.from({ length: count }, (_, index) => {
    const { username, password } = userNumber(index + 1);
    return `(${index + 1}, '${username}', '${md5(password)}')`;
  });
  await dataSource.query(`INSERT INTO users VALUES ${rows.join(', ')}`);
}

export interface InstanceSettings {
  database: DataSourceOptions;
  /** Default: the store is in the database. */
  redis?: string;
  /** Stops the clock there. */
  now?: number;
  timeoutMs?: number;
}

/** Starts the process of instance.mjs, with no app yet. It takes one command at a time. */
export async function forkInstance(settings: InstanceSettings) {
  const argument = JSON.stringify({ platform: PLATFORM, timeoutMs: 30_000, ...settings });
  const child = fork(new URL('instance.mjs', import.meta.url), [argument], { execArgv: [] });
  const exited = once(child, 'exit');
  async function answer() {
    const died = exited.then((status) => [{ error: `The instance ended: ${status.join(' ')}` }]);
    const [{ error, result }] = await Promise.race([once(child, 'message'), died]);
    if (error) throw new Error(error);
    return result;
  }
  function call(command: string, value?: unknown) {
    child.send({ command, value });
    return answer();
  }
  await answer();

  let url = '';
  const post = (path: string, body?: object) => supertest(url).post(`/auth/${path}`).send(body);
  return {
    call,
    post,
    listen: async () => void (url = await call('listen')),
    login: (id: number) => post('login', userNumber(id)),
    refresh: (token: string) => post('refresh', { refresh_token: token }),
    logout: (token: string) => post('logout').auth(token, { type: 'bearer' }),
    me: (token: string) => supertest(url).get('/auth/me').auth(token, { type: 'bearer' }),
    kill: async () => {
      child.kill('SIGKILL');
      await exited;
    },
    /** Closes the app, and waits until the process runs out of things to wait for. */
    async close() {
      const workers = await call('close');
      child.disconnect();
      return { workers, exitCode: (await exited)[0] };
    },
  };
}

export type Instance = Awaited<ReturnType<typeof forkInstance>>;

/** Builds the apps first, so that they all start their drivers at the same moment. */
export async function boot(instances: readonly Instance[], prefix?: string) {
  await Promise.all(instances.map(({ call }) => call('create', prefix)));
  await Promise.all(instances.map(({ listen }) => listen()));
}
