import { logIn } from './login';

it('logs in on better-sqlite3', async () => {
  const driver = require(process.env.SQLITE_DRIVER!);
  await expect(
    logIn({ type: 'better-sqlite3', database: ':memory:', driver }),
  ).resolves.toBeUndefined();
});

it("logs in on a driver that goes through TypeORM's query runner", async () => {
  await expect(logIn({ type: 'sqljs' })).resolves.toBeUndefined();
});
