import { ConfigError } from '../../support/options.js';

const MAX_LENGTH = 1024;
const MAX_DEPTH = 16;

export type Variable = 'password' | 'salt' | 'pepper';

export type Expression =
  | { readonly kind: 'variable'; readonly name: Variable }
  | { readonly kind: 'literal'; readonly bytes: Buffer }
  | { readonly kind: 'concat'; readonly parts: readonly Expression[] }
  | {
      readonly kind: 'hash';
      readonly algorithm: string;
      readonly raw: boolean;
      readonly of: Expression;
    }
  | {
      readonly kind: 'hmac';
      readonly algorithm: string;
      readonly of: Expression;
      readonly key: Expression;
    }
  | { readonly kind: 'upper' | 'lower' | 'base64'; readonly of: Expression }
  | {
      readonly kind: 'substr';
      readonly of: Expression;
      readonly start: number;
      readonly length: number;
    };

const VARIABLES = ['password', 'salt', 'pepper'];
const ALGORITHMS = ['md5', 'sha1', 'sha256', 'sha384', 'sha512'];
const FUNCTIONS = [
  ...ALGORITHMS.flatMap((name) => [name, `${name}_raw`, `hmac_${name}`]),
  'upper',
  'lower',
  'base64',
  'substr',
];

/** Errors give a position and never quote the recipe, which may hold a secret. */
export function parseRecipe(source: string): Expression {
  if (source.length > MAX_LENGTH) {
    throw new ConfigError(`the recipe is longer than ${MAX_LENGTH} characters.`);
  }
  return new Parser(source).parse();
}

class Parser {
  readonly #source: string;
  #at = 0;

  constructor(source: string) {
    this.#source = source;
  }

  parse(): Expression {
    const expression = this.#concat(0);
    if (this.#peek() !== undefined) this.#fail('expected "." or the end');
    return expression;
  }

  #concat(depth: number): Expression {
    if (depth > MAX_DEPTH) this.#fail(`calls are nested more than ${MAX_DEPTH} deep`);
    const parts = [this.#term(depth)];
    while (this.#peek() === '.') {
      this.#at++;
      parts.push(this.#term(depth));
    }
    return parts.length === 1 ? parts[0]! : { kind: 'concat', parts };
  }

  #term(depth: number): Expression {
    if (this.#peek() === "'") return this.#literal();
    const start = this.#at;
    const name = this.#take(/[A-Za-z_]\w*/y);
    if (name === undefined)
      this.#fail("expected password, salt, pepper, a 'literal' or a function");
    if (VARIABLES.includes(name)) return { kind: 'variable', name: name as Variable };
    if (!FUNCTIONS.includes(name)) {
      // A name before "(" is a misspelt function. Any other may be a secret without its quotes.
      this.#fail(
        this.#peek() === '('
          ? `unknown function "${name}". Known: ${FUNCTIONS.join(', ')}`
          : "unknown variable. Use password, salt, pepper or a 'quoted literal'",
        start,
      );
    }
    this.#expect('(');
    const call = this.#call(name, this.#concat(depth + 1), depth + 1);
    this.#expect(')');
    return call;
  }

  #call(name: string, of: Expression, depth: number): Expression {
    if (name === 'upper' || name === 'lower' || name === 'base64') return { kind: name, of };
    if (name === 'substr')
      return { kind: name, of, start: this.#number(0), length: this.#number(1) };
    if (name.startsWith('hmac_')) {
      this.#expect(',');
      return { kind: 'hmac', algorithm: name.slice('hmac_'.length), of, key: this.#concat(depth) };
    }
    return { kind: 'hash', algorithm: name.replace('_raw', ''), raw: name.endsWith('_raw'), of };
  }

  /** As in PHP, only a quote and a backslash can be escaped. */
  #literal(): Expression {
    const quoted = this.#take(/'(?:[^'\\]|\\[^])*'/y);
    if (quoted === undefined) this.#fail('the quote is never closed');
    return { kind: 'literal', bytes: Buffer.from(quoted.slice(1, -1).replace(/\\(['\\])/g, '$1')) };
  }

  #number(least: number): number {
    this.#expect(',');
    this.#peek();
    const start = this.#at;
    const value = Number(this.#take(/\d{1,4}/y));
    if (!(value >= least)) this.#fail(`expected a whole number of at least ${least}`, start);
    return value;
  }

  #expect(character: string): void {
    if (this.#peek() !== character) this.#fail(`expected "${character}"`);
    this.#at++;
  }

  #peek(): string | undefined {
    this.#take(/\s+/y);
    return this.#source[this.#at];
  }

  #take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    const text = pattern.exec(this.#source)?.[0];
    this.#at += text?.length ?? 0;
    return text;
  }

  #fail(problem: string, at: number = this.#at): never {
    throw new ConfigError(`the recipe has a mistake at position ${at + 1}: ${problem}.`);
  }
}
