import { storeContract } from 'nestjs-heirloom/testing';
import { migrateTypeOrmStore, typeOrmStore } from 'nestjs-heirloom/typeorm';
import { describe, expect, it, vi } from 'vitest';
import { startApp, tally, times } from '../support/app.js';
import { openDatabase, type Engine } from '../support/databases.js';

export function sqlStoreSuite(engine: Engine) {
  describe(`typeOrmStore on ${engine}`, () => {
    storeContract(it, {
      setup: async (context) =>
        typeOrmStore({ dataSource: await openDatabase(engine) }).setup(context),
    });

    it('prunes expired rows as it is used', async () => {
      const dataSource = await openDatabase(engine);
      const t = await startApp({ store: typeOrmStore({ dataSource }) });
      await times(3, () => t.login().expect(200));
      await t.login({ username: 'nobody', password: 'wrong' }).expect(401);
      t.clock.advance(31 * 86_400);
      await t.login().expect(200);
      await vi.waitFor(async () => {
        for (const table of ['heirloom_records', 'heirloom_counters']) {
          const sql = `SELECT id FROM ${table} WHERE expires_at <= ${t.clock.now().getTime()}`;
          expect(await dataSource.query(sql)).toEqual([]);
        }
      }, 10_000);
    });

    it('holds the throttle and the refresh chain under parallel requests', async () => {
      const t = await startApp({ store: typeOrmStore({ dataSource: await openDatabase(engine) }) });
      const { body } = await t.login().expect(200);
      const refreshed = await times(30, () => t.refresh(body.refresh_token).expect(200));
      expect(new Set(refreshed.map((each) => each.body.refresh_token)).size).toBe(1);
      const guesses = await times(100, (n) =>
        t.login({ username: 'bob@example.com', password: `guess${n}` }),
      );
      expect(tally(guesses)).toEqual({ 401: 5, 429: 95 });
    });

    it("leaves the tables to the app's migration when told to", async () => {
      const dataSource = await openDatabase(engine);
      const store = typeOrmStore({ dataSource, prefix: 'auth_', migrate: false });
      await expect(startApp({ store })).rejects.toThrow('Call migrateTypeOrmStore(queryRunner)');
      const runner = dataSource.createQueryRunner();
      await migrateTypeOrmStore(runner, { prefix: 'auth_' });
      await migrateTypeOrmStore(runner, { prefix: 'auth_' });
      await runner.release();
      await (await startApp({ store })).login().expect(200);
    });

    it('refuses tables from a newer release', async () => {
      const dataSource = await openDatabase(engine);
      await startApp({ store: typeOrmStore({ dataSource }) });
      await dataSource.query('INSERT INTO heirloom_versions VALUES (2)');
      await expect(startApp({ store: typeOrmStore({ dataSource }) })).rejects.toThrow(
        'Upgrade nestjs-heirloom',
      );
    });
  });
}
