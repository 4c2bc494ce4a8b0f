import { saltVariants } from '../../hashing/columns.js';
import type { HashInspection, StoredPassword } from '../../hashing/index.js';
import { WRAPPED } from '../../hashing/sources.js';
import type { Column } from '../../sql/columns.js';
import { ConfigError } from '../../support/options.js';
import { textOfHash } from '../classify.js';
import { type Entry, type Hashing, hasherFor, usesSalt } from '../hashing-options.js';
import { fixedEntries, iteratedEntries } from './scheme-entries.js';
import { type Level, recipes } from './space.js';
import { type Spelling, spellingsOf } from './spellings.js';
import { type Target, targetsOf } from './targets.js';
import { variable } from './terms.js';

/** A value that may be the salt. */
export interface Salt {
  readonly value: StoredPassword['salt'];
  /** Absent for `--salt`. */
  readonly column?: Column;
}

export interface Question {
  readonly password: string;
  readonly hash: StoredPassword['hash'];
  /** The likeliest first. */
  readonly salts: readonly Salt[];
  readonly pepper: string | undefined;
  readonly hashing: Hashing;
  /** The account comes from a file. */
  readonly exported: boolean;
  readonly seconds: number;
}

/** A configuration under which the library's own hasher accepts the password. */
export interface Answer {
  readonly scheme: string;
  /** Absent if the hash identifies itself. */
  readonly entry?: Entry;
  readonly salt?: Salt;
  readonly spelling?: Spelling;
}

const CLOCK_EVERY = 4096;

export class Search {
  recipesTried = 0;
  timedOut = false;
  private readonly deadline: number;
  /** What the hash is to a hasher with no entries. */
  private readonly alone: HashInspection;
  private readonly targets: Target[];
  /** The likeliest salt, then none, then the rest. */
  private readonly salts: (Salt | undefined)[];

  constructor(private readonly question: Question) {
    const [first, ...rest] = question.salts;
    this.deadline = performance.now() + question.seconds * 1000;
    const { hash, hashing } = question;
    this.alone = hasherFor({ ceilings: hashing.ceilings, legacy: [] }).inspect({ hash });
    // The digest inside a slow hash is no recipe's.
    this.targets = this.alone.slow || this.alone.scheme === WRAPPED ? [] : targetsOf(hash);
    this.salts = first ? [first, undefined, ...rest] : [undefined];
  }

  /** Cheap and likely guesses come first, and are made whatever the clock says. */
  async run(): Promise<Answer | undefined> {
    const { hashing, pepper, hash } = this.question;
    const hasWhole = this.targets.some(({ cut }) => !cut);
    const likely = this.targets.filter(({ cut }) => !cut || !hasWhole);
    const unlikely = this.targets.filter((target) => !likely.includes(target));
    const iterated = iteratedEntries(textOfHash(hash) ?? '');
    return (
      (await this.asItStands()) ??
      (await this.entries([hashing.legacy], this.salts, false)) ??
      (await this.recipes([...likely, ...unlikely], 1)) ??
      (await this.entries([fixedEntries(pepper)], this.salts.slice(0, 2), true)) ??
      (await this.recipes(likely, 2)) ??
      (await this.entries(iterated, this.salts.slice(0, 1), false)) ??
      (await this.entries([fixedEntries(pepper)], this.salts.slice(2), false)) ??
      (await this.recipes(unlikely, 2, this.salts.slice(0, 2))) ??
      (await this.recipes(likely, 3))
    );
  }

  /** A hash that names its scheme leaves only the spelling of the password open. */
  private async asItStands(): Promise<Answer | undefined> {
    const { scheme, problem } = this.alone;
    if (scheme === null || problem) return undefined;
    if (await this.verifies([], undefined)) return { scheme };
    return scheme === WRAPPED ? undefined : this.entries([[{ scheme }]], [this.salts[0]], true);
  }

  private async entries(
    batches: readonly Entry[][],
    salts: readonly (Salt | undefined)[],
    respell: boolean,
  ): Promise<Answer | undefined> {
    const spellings = spellingsOf(this.question.password, undefined);
    for (const salt of salts) {
      const fitting = batches
        .map((batch) => batch.filter((entry) => this.isWorthTrying(entry, salt)))
        .filter((batch) => batch.length > 0);
      for (const spelling of respell ? spellings : spellings.slice(0, 1)) {
        for (const batch of fitting) {
          if (
            (spelling !== spellings[0] || salt !== salts[0] || batches.length > 1) &&
            this.isLate()
          )
            return undefined;
          let legacy = batch.map((entry): Entry => ({ ...entry, ...spelling.input }));
          if (!(await this.verifies(legacy, salt))) continue;
          while (legacy.length > 1) {
            const half = legacy.slice(0, legacy.length / 2);
            legacy = (await this.verifies(half, salt)) ? half : legacy.slice(half.length);
          }
          const entry = legacy[0]!;
          return {
            scheme: entry.scheme ?? 'recipe',
            entry,
            salt: usesSalt(legacy) ? salt : undefined,
            spelling,
          };
        }
      }
    }
    return undefined;
  }

  private async recipes(
    targets: readonly Target[],
    level: Level,
    salts = this.salts,
  ): Promise<Answer | undefined> {
    const { password, pepper } = this.question;
    const contexts = salts
      .flatMap((salt) => spellingsOf(password, salt?.value).map((spelling) => ({ salt, spelling })))
      .sort((a, b) => Number(isWide(a.spelling)) - Number(isWide(b.spelling)));
    for (const { salt, spelling } of contexts) {
      const variants = salt ? saltVariants(salt.value, [spelling.input]) : [undefined];
      for (const bytes of variants.filter((each) => each?.length !== 0)) {
        const inputs = {
          password: variable('password', spelling.bytes),
          salt: bytes && variable('salt', bytes),
          pepper: pepper ? variable('pepper', Buffer.from(pepper)) : undefined,
        };
        for (const target of targets) {
          for (const found of recipes(target.algorithm, inputs, level)) {
            if (++this.recipesTried % CLOCK_EVERY === 0 && level > 1 && this.isLate())
              return undefined;
            if (!found.value.includes(target.hex)) continue;
            for (const recipe of target.recipesFor(found, inputs.salt)) {
              const entry = {
                recipe,
                ...(/\bpepper\b/.test(found.text) && { pepper }),
                ...spelling.input,
              };
              if (!(await this.verifies([entry], salt))) continue;
              return {
                scheme: 'recipe',
                entry,
                salt: usesSalt([entry]) ? salt : undefined,
                spelling,
              };
            }
          }
        }
      }
    }
    return undefined;
  }

  /** A try may cost a slow hash, so an entry that ignores the salt gets only the first one. */
  private isWorthTrying(entry: Entry, salt: Salt | undefined): boolean {
    const { hash, hashing } = this.question;
    if (salt !== this.salts[0] && !usesSalt([entry])) return false;
    const hasher = hasherFor({ ceilings: hashing.ceilings, legacy: [entry] });
    const { scheme, problem } = hasher.inspect({ hash, salt: salt?.value });
    return !problem && (scheme === WRAPPED || scheme === (entry.scheme ?? 'recipe'));
  }

  private async verifies(legacy: Entry[], salt: Salt | undefined): Promise<boolean> {
    const { password, hash, hashing } = this.question;
    try {
      const hasher = hasherFor({ ceilings: hashing.ceilings, legacy });
      const { valid } = await hasher.verify(password, { hash, salt: salt?.value });
      await hasher.close();
      return valid;
    } catch (error) {
      // The notation cannot say everything that the search can make, such as an HMAC as bytes.
      if (error instanceof ConfigError) return false;
      throw error;
    }
  }

  private isLate(): boolean {
    return (this.timedOut ||= performance.now() > this.deadline);
  }
}

/** Every password has a spelling in UTF-16, and few systems used it. */
function isWide({ input }: Spelling): boolean {
  return input.charset?.startsWith('utf-16') ?? false;
}
