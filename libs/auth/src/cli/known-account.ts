import type { StoredPassword } from '../hashing/index.js';
import { CliError } from './exit.js';
import type { Options } from './options.js';
import { loginColumns, type Roles } from './sources/roles.js';
import { saltOf, type Cells, type Source } from './sources/source.js';
import { readPasswords } from './terminal/passwords.js';
import { shown } from './terminal/text.js';

/** An account whose password the operator knows. */
export interface KnownAccount {
  readonly name: string;
  readonly password: string;
  readonly stored: StoredPassword;
  /** Its row, unless it came as `--hash`. */
  readonly cells?: Cells;
}

export async function accountFromHash({ hash, salt }: Options): Promise<KnownAccount> {
  const name = 'the account';
  const [password] = await readPasswords([name]);
  return { name, password: password!, stored: { hash: hash?.trim(), salt } };
}

/** Finds every row before it asks for a password. */
export async function accountsFromRows(
  source: Source,
  roles: Roles,
  wanted: readonly string[],
): Promise<KnownAccount[]> {
  const rows: Cells[] = [];
  for (const who of wanted) rows.push(await findRow(source, roles, who));
  const names = wanted.map(shown);
  const passwords = await readPasswords(names);
  return rows.map((cells, index) => {
    const { password, salt } = roles;
    const stored = {
      hash: source.hashOf(cells[source.columns.indexOf(password)]),
      salt: salt && saltOf(source, salt, cells[source.columns.indexOf(salt)]),
    };
    return { name: names[index]!, password: passwords[index]!, stored, cells };
  });
}

async function findRow(source: Source, roles: Roles, who: string): Promise<Cells> {
  const candidates = [roles.id, roles.login, ...loginColumns(source.columns)];
  const columns = [...new Set(candidates)].filter((column) => column !== undefined);
  const [row, other] = await source.find(columns, who);
  if (other) throw new CliError(`Several rows match "${shown(who)}". Give the account's id.`);
  if (row) return row;
  const names = columns.map(({ name }) => shown(name)).join(' or ') || 'a known column';
  throw new CliError(
    `No row has "${shown(who)}" in ${names}. Name the column with --id or --login-column` +
      (source.database ? '.' : ', or a code page with --encoding.'),
  );
}
