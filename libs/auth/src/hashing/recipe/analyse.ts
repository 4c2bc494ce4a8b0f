// What can be known of a recipe without a password.
import { ConfigError } from '../../support/options.js';
import { digestSizes } from '../encoding.js';
import { lowerByte, upperByte } from './evaluate.js';
import type { Expression, Variable } from './parse.js';

/** One byte of a recipe's output: its value where that is fixed, or else its alphabet. */
export type Cell = number | 'hex' | 'base64' | 'raw';

function children(node: Expression): readonly Expression[] {
  if (node.kind === 'concat') return node.parts;
  if (node.kind === 'hmac') return [node.of, node.key];
  return 'of' in node ? [node.of] : [];
}

export function uses(node: Expression, name: Variable): boolean {
  if (node.kind === 'variable') return node.name === name;
  return children(node).some((child) => uses(child, name));
}

/** Whether the variable reaches the output without passing through a hash. */
export function exposes(node: Expression, name: Variable): boolean {
  if (node.kind === 'variable') return node.name === name;
  if (node.kind === 'hash' || node.kind === 'hmac') return false;
  return children(node).some((child) => exposes(child, name));
}

/** Whether some of the password is dropped before it is hashed, so that other texts match too. */
export function losesInput(node: Expression): boolean {
  if (['upper', 'lower', 'substr'].includes(node.kind) && exposes(node, 'password')) return true;
  return children(node).some(losesInput);
}

/** The cells of a recipe that exposes neither the password nor the pepper. */
export function cellsOf(node: Expression, salt: Buffer): Cell[] {
  switch (node.kind) {
    case 'variable':
      return [...salt];
    case 'literal':
      return [...node.bytes];
    case 'concat':
      return node.parts.flatMap((part) => cellsOf(part, salt));
    case 'hash':
    case 'hmac': {
      const size = digestSizes.get(node.algorithm)!;
      return node.kind === 'hash' && node.raw ? repeat('raw', size) : repeat('hex', size * 2);
    }
    case 'upper':
    case 'lower': {
      const recase = node.kind === 'upper' ? upperByte : lowerByte;
      return cellsOf(node.of, salt).map((cell) => (typeof cell === 'number' ? recase(cell) : cell));
    }
    case 'base64': {
      const { length } = cellsOf(node.of, salt);
      const padding = (3 - (length % 3)) % 3;
      return [...repeat('base64', Math.ceil((length * 4) / 3)), ...repeat(0x3d, padding)];
    }
    case 'substr':
      return cellsOf(node.of, salt).slice(node.start, node.start + node.length);
  }
}

export function repeat(cell: Cell, count: number): Cell[] {
  return Array.from({ length: count }, () => cell);
}

/** Refuses a recipe under which a wrong password would log in, or a stored value be a password. */
export function assertSafe(recipe: Expression): void {
  if (!uses(recipe, 'password')) {
    throw new ConfigError('the recipe never uses "password", so any password would match.');
  }
  for (const name of ['password', 'pepper'] as const) {
    if (exposes(recipe, name)) {
      throw new ConfigError(`the recipe must put "${name}" inside a hash, as in md5(${name}).`);
    }
  }
}
