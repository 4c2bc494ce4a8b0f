import { createHmac, hash } from 'node:crypto';
import type { Expression, Variable } from './parse.js';

/** Synchronous and cheap, so a search can try many thousands of recipes a second. */
export function evaluate(node: Expression, values: Readonly<Record<Variable, Buffer>>): Buffer {
  switch (node.kind) {
    case 'variable':
      return values[node.name];
    case 'literal':
      return node.bytes;
    case 'concat':
      return Buffer.concat(node.parts.map((part) => evaluate(part, values)));
    case 'hash': {
      const data = evaluate(node.of, values);
      return node.raw
        ? hash(node.algorithm, data, 'buffer')
        : Buffer.from(hash(node.algorithm, data));
    }
    case 'hmac': {
      const hmac = createHmac(node.algorithm, evaluate(node.key, values));
      return Buffer.from(hmac.update(evaluate(node.of, values)).digest('hex'));
    }
    case 'upper':
      return Buffer.from(evaluate(node.of, values).map(upperByte));
    case 'lower':
      return Buffer.from(evaluate(node.of, values).map(lowerByte));
    case 'base64':
      return Buffer.from(evaluate(node.of, values).toString('base64'));
    case 'substr':
      return evaluate(node.of, values).subarray(node.start, node.start + node.length);
  }
}

/** ASCII only, as PHP's `strtoupper`. */
export function upperByte(byte: number): number {
  return byte >= 0x61 && byte <= 0x7a ? byte - 0x20 : byte;
}

export function lowerByte(byte: number): number {
  return byte >= 0x41 && byte <= 0x5a ? byte + 0x20 : byte;
}
