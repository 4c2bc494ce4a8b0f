import { Controller, Post, UseGuards } from '@nestjs/common';
import { TypeOrmModule, getDataSourceToken } from '@nestjs/typeorm';
import {
  BearerAuthGuard,
  CurrentUser,
  bearerGuard,
  tokenGuard,
  type AuthModuleOptions,
} from 'nestjs-heirloom';
import { providerContract } from 'nestjs-heirloom/testing';
import { typeOrmStore, typeOrmUsers, type TypeOrmUsersOptions } from 'nestjs-heirloom/typeorm';
import {
  AfterLoad,
  Column,
  DeleteDateColumn,
  Entity,
  ManyToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { md5, startApp, tally, times } from '../support/app.js';
import { createDatabase, openDatabase, type Engine } from '../support/databases.js';

const HASH = md5('pw');

@Entity('member')
class Member {
  @PrimaryGeneratedColumn('uuid') key!: string;
  @Column('varchar', { name: 'mail_address' }) mail!: string;
  @Column('varchar', { name: 'pw', select: false }) digest: string = '';
  @Column('varchar', { nullable: true }) rememberToken: string | null = null;
  @Column('varchar', { default: '' }) notes: string = '';
  @Column('boolean', { default: true }) active!: boolean;
  @Column('simple-json', { nullable: true }) settings!: object;
  @DeleteDateColumn() removedAt!: Date | null;
}

@Entity('staff')
class Staff {
  @PrimaryColumn('int') id!: number;
  @Column('varchar') email!: string;
  @Column('varchar') password!: string;
  @ManyToOne(() => Staff, { nullable: true }) boss!: Relation<Staff>;
  loaded?: boolean;

  @AfterLoad()
  mark() {
    this.loaded = true;
  }
}

export function typeOrmUsersSuite(engine: Engine) {
  /** Text that compares exactly on every engine. */
  const EXACT = `varchar(100)${engine === 'mariadb' ? ' COLLATE utf8mb4_bin' : ''}`;

  async function startTable(
    columns: string,
    rows: string[],
    options: Partial<TypeOrmUsersOptions> = {},
    more: Partial<AuthModuleOptions> = {},
  ) {
    const dataSource = await openDatabase(engine);
    await dataSource.query(
      `CREATE TABLE people (${columns}, password varchar(255) DEFAULT '${HASH}')`,
    );
    const names = [...columns.matchAll(/(?:^|, )(\w+) /g)].map((match) => match[1]).join(', ');
    for (const row of rows) await dataSource.query(`INSERT INTO people (${names}) VALUES (${row})`);
    const driver = typeOrmUsers({ dataSource, table: 'people', ...options });
    const t = await startApp({ userProviders: { users: driver }, ...more });
    /** The user who logs in under that name, or the status of the refusal. */
    const who = async (username: string) => {
      const answer = await t.login({ username, password: 'pw' });
      return answer.ok
        ? (await t.get('/auth/me', answer.body.access_token).expect(200)).body
        : answer.status;
    };
    return { ...t, dataSource, driver, who };
  }

  describe(`typeOrmUsers on ${engine}`, () => {
    describe.each([
      ['integer', '1'],
      [engine === 'sqlite' ? 'text' : 'uuid', "'0190a3c2-7b1e-7c3a-9f00-3d2f1e0c4b5a'"],
    ])('with %s ids', (type, id) => {
      providerContract(it, async () => ({
        provider: (await startTable(`id ${type} PRIMARY KEY, email ${EXACT}`, [`${id}, 'ann'`]))
          .driver,
        user: { username: 'ann' },
      }));
    });

    it('tells neighbouring bigint ids apart', async () => {
      const t = await startTable(`id bigint PRIMARY KEY, email ${EXACT}`, [
        "9007199254740992, 'even'",
        "9007199254740993, 'odd'",
      ]);
      expect(await t.who('odd')).toEqual({ id: '9007199254740993', email: 'odd' });
      const rows = await t.dataSource.query('SELECT password FROM people ORDER BY id');
      expect(rows).toEqual([
        { password: HASH },
        { password: expect.stringMatching(/^\$argon2id/) },
      ]);
    });

    it('matches several login columns, numeric ones too, under one throttle', async () => {
      const columns = `id integer PRIMARY KEY, email ${EXACT}, phone integer`;
      const t = await startTable(columns, ["1, 'ann', 555", "2, 'ben', 0", "3, '0', 7"], {
        login: ['email', 'phone'],
      });
      expect([await t.who('ann'), await t.who('555')]).toMatchObject([{ id: 1 }, { id: 1 }]);
      expect([await t.who('555x'), await t.who('words'), await t.who('9'.repeat(15))]).toEqual([
        401, 401, 401,
      ]);
      expect(await t.who('0')).toBe(401);
      expect(t.events.at(-1)).toMatchObject({ reason: 'ambiguous' });
      const guesses = await times(10, (n) =>
        t.login({ username: n % 2 ? 'ann' : '555', password: 'wrong' }),
      );
      expect(tally(guesses)).toEqual({ 401: 5, 429: 5 });
    });

    it('matches any letter case on request, where only an exact spelling settles a tie', async () => {
      const rows = ["1, 'Ann'", "2, 'Ben'", "3, 'BEN'", "4, 'Élo*[ise'", "5, 'twin'", "6, 'twin'"];
      const columns = `id integer PRIMARY KEY, email ${EXACT}`;
      expect(await (await startTable(columns, rows)).who('ann')).toBe(401);
      const t = await startTable(columns, rows, { caseInsensitive: true });
      expect([
        await t.who('aNN'),
        await t.who('Ben'),
        await t.who('BEN'),
        await t.who('ÉLO*[ISE'),
      ]).toMatchObject([{ id: 1 }, { id: 2 }, { id: 3 }, { id: 4 }]);
      expect([await t.who('ben'), await t.who('twin'), await t.who('É*')]).toEqual([401, 401, 401]);
      if (engine !== 'postgres') expect(await t.who('élo*[ise')).toMatchObject({ id: 4 });
    });

    it('applies fixed conditions and soft deletes', async () => {
      const t = await startTable(
        `id integer PRIMARY KEY, email ${EXACT}, state varchar(9), ok boolean, banned_at date, gone date`,
        [
          "1, 'in', '0', true, NULL, NULL",
          "2, 'state', 'word', true, NULL, NULL",
          "3, 'ok', 'new', false, NULL, NULL",
          "4, 'banned', '0', true, '2020-01-01', NULL",
          "5, 'gone', '0', true, NULL, '2020-01-01'",
          "6, 'in', '0', true, NULL, '2020-01-01'",
        ],
        { where: { state: [0, 'new'], ok: true, banned_at: null }, softDelete: 'gone' },
      );
      expect(await t.who('in')).toMatchObject({ id: 1 });
      for (const name of ['state', 'ok', 'banned', 'gone'])
        expect(await t.who(name), name).toBe(401);
    });

    it('hides secret columns, and more or all but some on request', async () => {
      const columns = `id integer PRIMARY KEY, email ${EXACT}, two_factor_secret text, two_factor_recovery_codes text, reset_token text, ssn text, must_change_password integer`;
      const shown = async (options: object) =>
        Object.keys(
          await (
            await startTable(columns, ["1, 'ann', 'a', 'b', 'c', 'd', 1"], options)
          ).who('ann'),
        );
      expect(await shown({})).toEqual(['id', 'email', 'ssn', 'must_change_password']);
      expect(await shown({ hidden: ['ssn'] })).toEqual(['id', 'email', 'must_change_password']);
      expect(await shown({ select: ['two_factor_secret'] })).toEqual(['id', 'two_factor_secret']);
    });

    it('keeps a salt that is the username, and reads a numeric one', async () => {
      for (const [salt, value] of [
        ['email', 'ann'],
        ['id', '1'],
      ]) {
        const t = await startTable(`id integer PRIMARY KEY, email ${EXACT}`, ["1, 'ann'"], {
          salt,
          hashing: { legacy: ['md5(salt . password)'] },
        });
        await t.dataSource.query(`UPDATE people SET password = '${md5(`${value}pw`)}'`);
        expect(await t.who('ann')).toEqual({ id: 1, email: 'ann' });
      }
    });

    it('reads and upgrades a binary column, in a table with odd names', async () => {
      const dataSource = await openDatabase(engine);
      const [table, name, pass] = ['my-pre fix?', 'order', "pass 'word'"].map((each) =>
        dataSource.driver.escape(each),
      );
      const bytes = engine === 'postgres' ? `'\\x${HASH}'` : `x'${HASH}'`;
      await dataSource.query(
        `CREATE TABLE ${table} (id integer PRIMARY KEY, ${name} text, ${pass} ${engine === 'postgres' ? 'bytea' : 'blob'})`,
      );
      await dataSource.query(`INSERT INTO ${table} VALUES (1, 'ann', ${bytes})`);
      const users = typeOrmUsers({
        dataSource,
        table: 'my-pre fix?',
        login: 'order',
        password: "pass 'word'",
      });
      const t = await startApp({ userProviders: { users } });
      for (let round = 0; round < 2; round++)
        await t.login({ username: 'ann', password: 'pw' }).expect(200);
      expect(
        String((await dataSource.query(`SELECT ${pass} AS hash FROM ${table}`))[0].hash),
      ).toMatch(/^\$argon2id/);
    });

    it('compares a token column exactly, whatever its collation', async () => {
      const t = await startTable(
        `id integer PRIMARY KEY, email ${EXACT}, door char(20)`,
        ["1, 'ann', 'Sesame'"],
        {},
        {
          guards: { api: bearerGuard(), key: tokenGuard({ column: 'door' }) },
          routes: { accept: ['key'] },
        },
      );
      await t.get('/auth/me', 'Sesame').expect(200, { id: 1, email: 'ann' });
      for (const token of ['SESAME', 'Sésame', '0']) await t.get('/auth/me', token).expect(401);
    });

    it.each<[Partial<TypeOrmUsersOptions>, string]>([
      [{ table: 'peple' }, 'there is no table "peple"'],
      [
        { login: 'emial' },
        '"login" names a column that "people" does not have: "emial". Did you mean "email"?',
      ],
      [{ where: { actve: 1 } }, '"where" names a column'],
      [{ where: { id: undefined as never } }, '"where.id" must be'],
      [{ select: ['password'] }, 'cannot be the id or in "select"'],
      [{ dataSource: 'legacy' }, 'no DataSource named "legacy"'],
    ])('stops the boot for %j', async (options, message) => {
      await expect(startTable('id integer PRIMARY KEY, email text', [], options)).rejects.toThrow(
        message,
      );
    });

    it("gives an entity that can be saved back without loss, and nothing to TypeORM's log", async () => {
      const logged: unknown[] = [];
      const log = (...parts: unknown[]) => logged.push(parts.slice(0, 2));
      const logger = {
        logQuery: log,
        logQueryError: log,
        logQuerySlow: log,
        logSchemaBuild: log,
        logMigration: log,
        log,
      };
      const dataSource = await openDatabase(engine, {
        entities: [Member],
        synchronize: true,
        entityPrefix: 'old_',
        logger,
      });
      const members = dataSource.getRepository(Member);
      const secrets = { rememberToken: 'kept', notes: 'private' };
      const { key } = await members.save({
        mail: 'ann',
        digest: HASH,
        settings: { dark: true },
        ...secrets,
      });

      @Controller()
      class ProfileController {
        @UseGuards(BearerAuthGuard)
        @Post('rename')
        async rename(@CurrentUser() member: Member) {
          const seen = Object.assign({ isEntity: member instanceof Member }, member);
          await members.save(Object.assign(member, { mail: 'anna' }));
          return seen;
        }
      }
      const users = typeOrmUsers({
        dataSource,
        entity: Member,
        login: 'mail',
        password: 'digest',
        hidden: ['notes'],
        where: { active: true },
      });
      const t = await startApp({ userProviders: { users } }, { controllers: [ProfileController] });
      logged.length = 0;
      const token = (await t.login({ username: 'ann', password: 'pw' }).expect(200)).body
        .access_token;
      expect(logged).toEqual([]);
      await t.post('/rename', token).expect(201, {
        key,
        mail: 'ann',
        active: true,
        settings: { dark: true },
        removedAt: null,
        isEntity: true,
      });
      expect(await members.findOneByOrFail({ key })).toMatchObject(secrets);
      await t.login({ username: 'anna', password: 'pw' }).expect(200);
      await members.softDelete({ key });
      await t.get('/auth/me', token).expect(401);
    });

    it.each([undefined, 'legacy'])(
      "uses the app's DataSource %s, and loads relations without their secrets",
      async (name) => {
        const { options, drop } = await createDatabase(engine);
        onTestFinished(drop);
        const t = await startApp(
          {
            userProviders: {
              users: typeOrmUsers({ dataSource: name, entity: Staff, relations: ['boss'] }),
            },
            store: typeOrmStore({ dataSource: name }),
          },
          {
            imports: [
              TypeOrmModule.forRoot({ ...options, name, entities: [Staff], synchronize: true }),
            ],
          },
        );
        const staff = t.app.get(getDataSourceToken(name)).getRepository(Staff);
        await staff.save({ id: 1, email: 'boss', password: HASH });
        await staff.save({ id: 2, email: 'ann', password: HASH, boss: { id: 1 } });
        const { body } = await t.login({ username: 'ann', password: 'pw' }).expect(200);
        await t.get('/auth/me', body.access_token).expect(200, {
          id: 2,
          email: 'ann',
          loaded: true,
          boss: { id: 1, email: 'boss', loaded: true },
        });
      },
    );

    if (engine !== 'mariadb') return;

    it('takes a name that the column cannot hold for an unknown one', async () => {
      const t = await startTable('id integer PRIMARY KEY, email varchar(50) CHARACTER SET latin1', [
        "1, '?'",
        "2, 'zoë'",
      ]);
      expect([await t.who('🔑'), await t.who('密'), await t.who('zoë')]).toMatchObject([
        401,
        401,
        { id: 2 },
      ]);
    });

    it('lets a non-strict server cut no hash, and advises an ALTER that keeps the rest of the column', async () => {
      const t = await startTable('id integer PRIMARY KEY, email text', ["1, 'ann'"]);
      await t.dataSource.query(
        "ALTER TABLE people MODIFY password char(32) CHARACTER SET latin1 COLLATE latin1_bin NOT NULL DEFAULT 'x' COMMENT 'it''s, old'",
      );
      // The pool has one connection so far, so this reaches the one that the library uses.
      await t.dataSource.query("SET SESSION sql_mode = 'NO_BACKSLASH_ESCAPES'");
      const column = async () =>
        (await t.dataSource.query("SHOW FULL COLUMNS FROM people LIKE 'password'"))[0];
      const before = await column();
      expect([await t.who('ann'), await t.who('ann'), await t.who("\\' OR 1=1 -- ")]).toMatchObject(
        [{ id: 1 }, { id: 1 }, 401],
      );
      await t.dataSource.query(/ALTER TABLE.*;/.exec(t.logs.join('\n'))![0]);
      expect(await column()).toEqual({ ...before, Type: 'varchar(255)' });
    });
  });
}
