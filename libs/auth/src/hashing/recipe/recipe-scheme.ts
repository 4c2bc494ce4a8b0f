import { ConfigError, required, rule, type Rule, text } from '../../support/options.js';
import { NO_SALT } from '../columns.js';
import { isHex } from '../encoding.js';
import type { Reading, Row, SchemeFactory } from '../scheme.js';
import { assertSafe, type Cell, cellsOf, exposes, losesInput, repeat, uses } from './analyse.js';
import { evaluate } from './evaluate.js';
import { type Expression, parseRecipe } from './parse.js';

/** Below this many characters of digest, guessing any matching text is too easy. */
const MIN_DIGEST_LENGTH = 8;
const MAX_OUTPUT_LENGTH = 1024;
const MAX_SALT_BYTES = 1024;

export const pepperRule: Rule = rule(
  'a non-empty string or Buffer',
  (value) => text.test(value) || (ArrayBuffer.isView(value) && value.byteLength > 0),
);

/** The stored values that a recipe can give. */
interface Layout {
  readonly cells: readonly Cell[];
  /** The output is bytes, which the reader presents as hex. */
  readonly binary: boolean;
  readonly allHex: boolean;
}

export const recipeScheme: SchemeFactory<{ recipe: string; pepper?: string | Uint8Array }> = {
  name: 'recipe',
  rules: { recipe: required(text), pepper: pepperRule },
  create(entry) {
    const recipe = parseRecipe(entry.recipe);
    const pepper = Buffer.from(entry.pepper ?? '');
    checkRecipe(recipe, pepper);
    const exact = !losesInput(recipe);
    const fixedLayout = exposes(recipe, 'salt') ? undefined : layoutOf(recipe, NO_SALT);
    return {
      usesSalt: uses(recipe, 'salt'),
      read({ hash, salt }: Row): Reading | undefined {
        if (!fixedLayout && salt.length > MAX_SALT_BYTES) return undefined;
        const layout = fixedLayout ?? layoutOf(recipe, salt);
        const stored = layout.allHex ? hash : Buffer.from(hash).toString('latin1');
        if (!fits(stored, layout)) return undefined;
        return {
          digest: canonical(stored, layout),
          derive(password) {
            const output = evaluate(recipe, { password, salt, pepper });
            return canonical(output.toString(layout.binary ? 'hex' : 'latin1'), layout);
          },
          exact: () => exact,
          blank: () => Buffer.from(layout.cells.map(blankByte)).toString(),
        };
      },
    };
  },
};

function checkRecipe(recipe: Expression, pepper: Buffer): void {
  assertSafe(recipe);
  if (uses(recipe, 'pepper') !== pepper.length > 0) {
    throw new ConfigError(
      pepper.length > 0
        ? '"pepper" is given, but the recipe does not use it.'
        : 'the recipe uses "pepper", so give it one: { recipe, pepper }.',
    );
  }
  const { cells } = layoutOf(recipe, NO_SALT);
  if (cells.length > MAX_OUTPUT_LENGTH) {
    throw new ConfigError(`the recipe gives more than ${MAX_OUTPUT_LENGTH} characters.`);
  }
  if (cells.filter((cell) => typeof cell !== 'number').length < MIN_DIGEST_LENGTH) {
    throw new ConfigError(
      `the recipe keeps fewer than ${MIN_DIGEST_LENGTH} characters of its digest, so wrong ` +
        'passwords would match. Check the numbers in substr(x, start, length).',
    );
  }
}

function layoutOf(recipe: Expression, salt: Buffer): Layout {
  const output = cellsOf(recipe, salt);
  const binary = output.includes('raw');
  const cells = binary ? repeat('hex', output.length * 2) : output;
  // The stored value has lost its last spaces along with the column's padding.
  while (cells.at(-1) === 0x20) cells.pop();
  return { cells, binary, allHex: cells.every((cell) => cell === 'hex') };
}

function fits(stored: string, { cells, allHex }: Layout): boolean {
  if (stored.length !== cells.length) return false;
  if (allHex) return isHex(stored, cells.length);
  return cells.every((cell, at) => {
    if (typeof cell === 'number') return stored.charCodeAt(at) === cell;
    return (cell === 'hex' ? /[0-9a-f]/i : /[+/0-9a-z]/i).test(stored[at]!);
  });
}

/** Hex may be stored in either case. Base64 may not. */
function canonical(value: string, { cells, allHex }: Layout): string {
  if (allHex) return value.slice(0, cells.length).toLowerCase();
  return cells.map((cell, at) => (cell === 'hex' ? value[at]!.toLowerCase() : value[at])).join('');
}

function blankByte(cell: Cell): number {
  return typeof cell === 'number' ? cell : (cell === 'hex' ? '0' : 'A').charCodeAt(0);
}
