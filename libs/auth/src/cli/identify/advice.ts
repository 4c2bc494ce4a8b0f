// What a search did not settle, whether or not it found an answer.
import { hexDigest } from '../../hashing/encoding.js';
import { losesInput } from '../../hashing/recipe/analyse.js';
import { parseRecipe } from '../../hashing/recipe/parse.js';
import { isSpreadsheetNumber, textOfHash, troubleOf } from '../classify.js';
import { hasherFor } from '../hashing-options.js';
import { PEPPER_VARIABLE } from '../options.js';
import { cellText, shown } from '../terminal/text.js';
import type { Answer, Question } from './search.js';

const OWN_SCHEME = 'That takes a scheme of your own: see docs/hashing.md in the package.';

/** Why no search can succeed, if that is plain from the value alone. */
export function whyHopeless({ hash, password, hashing }: Question): string | undefined {
  if (textOfHash(hash) === password)
    return `The column holds the password as plain text. ${OWN_SCHEME}`;
  if (isSpreadsheetNumber(hash)) {
    return 'A spreadsheet turned this digest into a number. Export again without it.';
  }
  const found = hasherFor({ ...hashing, accept: undefined }).inspect({ hash });
  const trouble = troubleOf(found);
  if (trouble === 'empty' || trouble === 'locked') {
    return 'This account has no password. If you gave --hash, put it in single quotes.';
  }
  if (trouble === 'over-cost')
    return `This ${found.scheme} hash asks for more work than the ceilings allow. Raise them in --hashing.`;
  if (found.scheme === 'wrapped' && hashing.legacy.length === 0 && trouble) {
    return 'This hash is wrapped, which makes a search too slow. Give a --recipe to check, or the old hash from a backup.';
  }
  return undefined;
}

/** The likeliest first. */
export async function probablyMissing(question: Question, timedOut: boolean): Promise<string[]> {
  const { hash, salts, pepper } = question;
  const found = hasherFor({ ceilings: question.hashing.ceilings, legacy: [] }).inspect({ hash });
  const text = textOfHash(hash) ?? '';
  const typo = 'The right password. Check that it logs in to the old app.';
  if (found.scheme !== null && found.problem === 'malformed') {
    return [`The rest of the hash: this starts like ${found.scheme}, and is cut or damaged.`];
  }
  const needsPepper = `A pepper: look for a secret in the old app's config, and give it as --pepper or $${PEPPER_VARIABLE}.`;
  if (found.scheme !== null) {
    const inner = await innerStep(question);
    if (inner) return [`The old app gave ${inner} to ${found.scheme}. ${OWN_SCHEME}`];
    return [typo, ...(pepper ? [] : [needsPepper])];
  }
  const hints: [boolean, string][] = [
    [
      found.shape === undefined,
      'A format that is read here. If you gave --hash, put it in single quotes: a shell eats "$".',
    ],
    [
      /[\da-f]{32}/i.test(text) && /[:$|]/.test(text),
      'A salt inside the stored value. Give that part as --salt.',
    ],
    [
      found.shape === 'base64:88',
      'For Firebase, its four parameters, as a JSON entry in --recipe.',
    ],
    [
      salts.length === 0,
      'A salt. Give --salt, or a row with --account so that each column is tried.',
    ],
    [!pepper, needsPepper],
    [
      salts.some(({ value }) => cellText(value).includes('\ufffd')),
      "The file's code page. Name it with --encoding.",
    ],
    [
      question.exported && /^[\d.,]+(E[+-]\d+)?$/.test(cellText(salts[0]?.value)),
      'The salt as the table has it. A spreadsheet drops leading zeros and rounds long numbers.',
    ],
    [true, typo],
    [timedOut, 'Time. Raise --seconds, or name the salt with --salt-column.'],
    [true, "A constant or a loop in the old app's code. Write it as a --recipe to check it."],
  ];
  return hints.filter(([applies]) => applies).map(([, hint]) => hint);
}

/** Apps often put a digest or a salted password inside bcrypt, which no entry can say. */
async function innerStep({
  password,
  hash,
  salts,
  pepper,
  hashing,
}: Question): Promise<string | undefined> {
  const guesses = ['md5', 'sha1', 'sha256', 'sha512'].map((name) => [
    `${name}(password)`,
    hexDigest(name, password),
  ]);
  for (const [name, extra] of [
    ['salt', cellText(salts[0]?.value)],
    ['pepper', pepper],
  ]) {
    if (extra)
      guesses.push(
        [`password . ${name}`, password + extra],
        [`${name} . password`, extra + password],
      );
  }
  const hasher = hasherFor({ ceilings: hashing.ceilings, legacy: [] });
  const results = await Promise.all(guesses.map(([, text]) => hasher.verify(text!, { hash })));
  await hasher.close();
  return guesses[results.findIndex(({ valid }) => valid)]?.[0];
}

/** One account cannot show how the old app treated what this account does not have. */
export function caveats(
  { password, exported }: Question,
  answer: Answer,
  emptySalt: string | undefined,
): string[] {
  const { entry, salt, spelling } = answer;
  if (!entry) return [];
  const unseen = [
    /[^ -~]/.test(password) ? '' : 'a letter beyond ASCII',
    /['"&]/.test(password) ? '' : 'a quote',
    /[a-z]/.test(password) && /[A-Z]/.test(password) ? '' : 'both cases',
  ].filter(Boolean);
  const isName = salt?.column && /name|login|mail/i.test(salt.column.name);
  const notes: [unknown, string][] = [
    [
      entry.recipe && losesInput(parseRecipe(entry.recipe)),
      'This recipe ignores part of the password, so a mistyped one can lead to it. Check a second account.',
    ],
    [
      exported && /^\d{4}-\d\d-\d\d/.test(cellText(salt?.value)),
      "The app's driver does not give a date column as text. Copy this salt to a text column.",
    ],
    [
      emptySalt && !salt,
      `This account's "${shown(emptySalt)}" is empty. Check one that has a salt as well.`,
    ],
    [
      isName && !/[A-Z]/.test(cellText(salt.value)),
      'The old app may lower the case of this salt. Check an account that has capitals in it.',
    ],
    [
      spelling?.alike.length,
      `This password is the same in ${spelling?.alike.join(', ')}. Use the charset of the old app's pages.`,
    ],
    [
      unseen.length,
      `To be sure of every user, also check a password with ${new Intl.ListFormat('en-GB').format(unseen)}.`,
    ],
  ];
  return notes.filter(([applies]) => applies).map(([, note]) => note);
}
