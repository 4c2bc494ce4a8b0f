import { PasswordHasher } from 'nestjs-heirloom/hashing';
import { expect } from 'vitest';
import { launch, RECIPE, salted } from '../support/cli.js';
import { type Engine, openDatabase } from '../support/databases.js';
import { eventually } from '../support/servers.js';

export const hasher = new PasswordHasher({ legacy: [RECIPE] });
export const passwordOf = (id: number | string) => `password-${id}`;
export const saltOf = (id: number) => `s${id}x`;

/** A table of `count` users under RECIPE. */
export async function openUsers(engine: Engine, count: number, passwordType = 'VARCHAR(255)') {
  const db = await openDatabase(engine);
  await db.query(`CREATE TABLE members (uid INTEGER PRIMARY KEY, user_name VARCHAR(40),
    user_pass ${passwordType}, code CHAR(8))`);
  const values = Array.from({ length: count }, (_, at) => at + 1).map(
    (id) => `(${id}, 'user${id}', '${salted(passwordOf(id), saltOf(id))}', '${saltOf(id)}')`,
  );
  await db.query(`INSERT INTO members VALUES ${values.join()}`);
  const source = ['--url', db.url, '--table', 'members'];
  const rows = async (): Promise<{ id: number; hash: string; salt: string }[]> =>
    db.query('SELECT uid AS id, user_pass AS hash, code AS salt FROM members ORDER BY uid');
  const wrapped = async () => (await rows()).filter(({ hash }) => hash?.startsWith('$heirloom$'));
  return {
    db,
    source,
    rows,
    wrapped,
    wrap: (flags = ['--yes'], input = passwordOf(1)) =>
      launch(['wrap', ...source, '--recipe', RECIPE, '--account', 'user1', ...flags], { input }),
    begun: () => eventually(async () => expect((await wrapped()).length).toBeGreaterThan(1)),
    setHash: (id: number, hash: string) =>
      db.query(`UPDATE members SET user_pass = '${hash}' WHERE uid = ${id}`),
    lockedOut: async (password: (id: number) => string = passwordOf) => {
      const ids: number[] = [];
      for (const row of await rows()) {
        if (!(await hasher.verify(password(row.id), row)).valid) ids.push(row.id);
      }
      return ids;
    },
  };
}
