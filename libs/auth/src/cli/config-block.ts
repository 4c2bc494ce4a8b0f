// The configuration that the commands print, as TypeScript to paste.
import { isRecord } from '../support/options.js';
import { type Entry, type Hashing, usesSalt } from './hashing-options.js';
import { PEPPER_VARIABLE } from './options.js';
import type { Roles } from './sources/roles.js';
import type { Source } from './sources/source.js';
import { printable } from './terminal/text.js';

const SECRETS = { pepper: PEPPER_VARIABLE, signerKey: 'FIREBASE_SIGNER_KEY' };
const GATE =
  /^(user_?|account_?|is_?)?(status|state|active|enabled|disabled|banned|block(ed)?|locked|deleted|suspended)$/i;

/** Source text that goes into the block as it stands. */
class Code {
  constructor(readonly text: string) {}
}

export function forRootBlock(
  source: Source,
  roles: Roles,
  hashing: Hashing,
  todo?: string,
): string[] {
  const option = (key: string, value: string | undefined, absent?: string): string[] => {
    if (value !== undefined) return [`      ${key}: ${literal(value)},`];
    return absent ? [`      // ${key}: ${absent}`] : [];
  };
  const gate = source.columns.find(({ name }) => GATE.test(name));
  return [
    'AuthModule.forRoot({',
    '  secret: process.env.AUTH_SECRET,',
    '  userProviders: {',
    '    users: typeOrmUsers({',
    ...option('table', source.table),
    ...option('id', roles.id?.name, 'name a unique column'),
    ...option('login', roles.login?.name, 'name the column of usernames'),
    ...option('password', roles.password.name),
    ...option(
      'salt',
      roles.salt?.name,
      usesSalt(hashing.legacy) ? 'name the column of salts, which the recipe needs' : undefined,
    ),
    ...(gate ? [`      // where: { ${gate.name}: … }, to keep disabled users out`] : []),
    '    }),',
    '  },',
    ...hashingLines(hashing).map((line) => `  ${line}`),
    ...(todo ? [`  // ${todo}`] : []),
    '  store: typeOrmStore(),',
    '  routes: true,',
    '});',
  ];
}

/** Nothing if the defaults will do. Secrets appear as environment variables. */
export function hashingLines({ legacy, ...rest }: Hashing): string[] {
  const seen = new Map<string, unknown[]>();
  const entries = legacy.map((entry) =>
    shortForm(entry, (variable, value) => {
      const values = [...new Set([...(seen.get(variable) ?? []), value])];
      seen.set(variable, values);
      const index = values.indexOf(value);
      return new Code(`process.env.${variable}${index > 0 ? `_${index + 1}` : ''}`);
    }),
  );
  const options = { ...rest, ...(entries.length > 0 && { legacy: entries }) };
  return Object.keys(options).length > 0 ? [`hashing: ${literal(options)},`] : [];
}

/** An entry for `--json` and `--recipe`, whose pepper comes from `--pepper`. */
export function withoutSecrets(entry: Entry): Entry {
  return Object.fromEntries(Object.entries(entry).filter(([key]) => !(key in SECRETS)));
}

function shortForm(entry: Entry, hide: (variable: string, value: unknown) => Code): unknown {
  if (Object.keys(entry).length === 1) return entry.recipe ?? entry.scheme;
  const hidden = Object.entries(SECRETS)
    .filter(([key]) => key in entry)
    .map(([key, variable]) => [key, hide(variable, entry[key])]);
  return { ...entry, ...Object.fromEntries(hidden) };
}

function literal(value: unknown): string {
  if (value instanceof Code) return value.text;
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (isRecord(value)) {
    const fields = Object.entries(value).map(([key, each]) => `${key}: ${literal(each)}`);
    return `{ ${fields.join(', ')} }`;
  }
  const json = printable(JSON.stringify(value));
  return typeof value === 'string' && !/['"]/.test(value) ? `'${json.slice(1, -1)}'` : json;
}
