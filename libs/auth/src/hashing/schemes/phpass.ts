// phpass, and what WordPress, phpBB and Drupal made of it.
import { createHmac } from 'node:crypto';
import { hexDigest } from '../encoding.js';
import { prefixed, type Reading, type Scheme } from '../scheme.js';
import { CRYPT64 } from '../workers/crypt64.js';
import { readBcrypt, readPrehashedBcrypt } from './bcrypt.js';
import { blankCrypt } from './crypt.js';

type Forms = NonNullable<Reading['forms']>;

/** Its login form adds slashes; a password set from code or the command line has none. */
const WORDPRESS: Forms = [['trim', 'addslashes'], ['trim']];

/** The last form is for the bare class, which other apps use as it comes. */
const FORMS: Record<string, Forms> = {
  P: [...WORDPRESS, []],
  H: [['trim', 'nfc', 'htmlspecialchars'], []],
  S: [['trim'], []],
};

const FORMAT = /^\$([PHS])\$([./0-9A-Za-z])([!-~]{8})([./0-9A-Za-z]+)$/;

function readPhpass(hash: string): Reading | undefined {
  const [, kind = '', count = '', salt = '', digest] = FORMAT.exec(hash) ?? [];
  // Drupal cuts its string at 55 characters.
  const [algorithm, length] = kind === 'S' ? ['sha512', 43] : ['md5', 22];
  const exponent = CRYPT64.indexOf(count);
  if (digest?.length !== length || exponent < 7 || exponent > 30) return undefined;
  const rounds = 2 ** exponent;
  return {
    digest,
    cost: `phpass-${algorithm}:${rounds}`,
    weak: algorithm === 'md5',
    demands: { iteratedRounds: rounds },
    passwordRounds: rounds,
    forms: FORMS[kind],
    async derive(password, loops) {
      const job = { kind: 'phpass', algorithm, rounds, password, salt: Buffer.from(salt) } as const;
      return (await loops.run(job)).slice(0, length);
    },
    blank: () => blankCrypt(hash, digest),
  };
}

/** "U" marks the MD5 of Drupal 6, which the upgrade to 7 hashed again. */
function readDrupal(hash: string): Reading | undefined {
  if (!hash.startsWith('U')) return readPhpass(hash);
  const inner = readPhpass(hash.slice(1));
  return (
    inner && {
      ...inner,
      forms: FORMS['S'],
      passwordRounds: 0,
      derive: (password, loops) => inner.derive(Buffer.from(hexDigest('md5', password)), loops),
      blank: () => blankCrypt(hash, inner.digest),
    }
  );
}

/** Since 3.1, a scheduled task of phpBB puts the digest of each `$H$` hash inside bcrypt. */
function readPhpbbCombined(rest: string): Reading | undefined {
  const [, setting, cost, salt, digest] = /^([^$]{9})\$(\d\d)\\([^$]{22})\$(.+)$/.exec(rest) ?? [];
  if (digest === undefined) return undefined;
  const inner = readPhpass(`$H$${setting}${'.'.repeat(22)}`);
  const outer = readBcrypt(`$2y$${cost}$${salt}${digest}`);
  if (!inner || !outer) return undefined;
  return {
    digest,
    cost: `${inner.cost}+${outer.cost}`,
    demands: { ...inner.demands, ...outer.demands },
    strength: outer.strength,
    passwordRounds: inner.passwordRounds,
    forms: inner.forms,
    async derive(password, loops) {
      const first = await inner.derive(password, loops);
      return first === null ? null : outer.derive(Buffer.from(first), loops);
    },
  };
}

function readWordPressBcrypt(rest: string): Reading | undefined {
  const inner = readPrehashedBcrypt(`$${rest}`, (password) =>
    createHmac('sha384', 'wp-sha384').update(password).digest('base64'),
  );
  return inner && { ...inner, forms: WORDPRESS };
}

export const phpassSchemes: Scheme[] = [
  prefixed('phpass', ['$P$', '$H$'], (_, hash) => readPhpass(hash)),
  prefixed('phpbb-combined', ['$H\\2y$', '$H\\2a$'], readPhpbbCombined),
  prefixed('drupal7', ['$S$', 'U$S$', 'U$P$', 'U$H$'], (_, hash) => readDrupal(hash)),
  prefixed('wordpress-bcrypt', '$wp$', readWordPressBcrypt),
];
