// Finds the digests that a stored value may hold, and how each was written down.
import { rawDigests } from '../../hashing/columns.js';
import { digestSizes, fromBase64 } from '../../hashing/encoding.js';
import type { StoredPassword } from '../../hashing/index.js';
import { textOfHash } from '../classify.js';
import { literal, type Term } from './terms.js';

const ALGORITHMS = ['md5', 'sha1', 'sha256', 'sha384', 'sha512'];
/** 64 bits: among millions of recipes, a shorter digest could match by chance. */
const MIN_HEX = 16;

export interface Target {
  readonly algorithm: string;
  /** In lower case. */
  readonly hex: string;
  /** The value holds only a part of the algorithm's digest. */
  readonly cut: boolean;
  /** The recipes that may give the stored value, from one whose digest contains `hex`. */
  recipesFor(found: Term, salt: Term | undefined): string[];
}

type Encoding = (found: Term) => string[];

export function targetsOf(hash: StoredPassword['hash']): Target[] {
  const text = textOfHash(hash) ?? '';
  const targets: Target[] = [];
  const add = (hex: string, cuttable: boolean, encode: Encoding, before = '', after = ''): void => {
    for (const algorithm of hex.length >= MIN_HEX ? ALGORITHMS : []) {
      const spare = 2 * digestSizes.get(algorithm)! - hex.length;
      if (spare < 0 || (spare > 0 && !cuttable)) continue;
      const recipesFor: Target['recipesFor'] = (found, salt) => {
        const part = `substr(${found.text}, ${found.value.indexOf(hex)}, ${hex.length})`;
        return encode(spare > 0 ? { ...found, text: part } : found).map((middle) =>
          [...frame(before, salt), middle, ...frame(after, salt)].join(' . '),
        );
      };
      targets.push({ algorithm, hex, cut: spare > 0, recipesFor });
    }
  };
  const around = ({ index, 0: run }: RegExpExecArray): [string, string] => [
    text.slice(0, index),
    text.slice(index + run.length),
  ];

  const plain: Encoding = (found) => [found.text];
  for (const match of [...text.matchAll(/[\da-f]{16,}/gi)].slice(0, 3)) {
    add(match[0].toLowerCase(), true, plain, ...around(match));
  }
  for (const match of [...text.matchAll(/[\da-z+/]{22,}={0,2}/gi)].slice(0, 3)) {
    const bytes = /^[\da-f]+$/i.test(match[0]) ? undefined : fromBase64(match[0]);
    if (!bytes) continue;
    const encoded = (inner: string): string[] => [
      `base64(${inner})`,
      `substr(base64(${inner}), 0, ${match[0].length})`,
    ];
    const inner = bytes.toString('latin1');
    if (/^[\da-f]+$/i.test(inner)) {
      const cased = (found: Term): string =>
        /[A-F]/.test(inner) ? `upper(${found.text})` : found.text;
      add(inner.toLowerCase(), true, (found) => encoded(cased(found)), ...around(match));
    } else {
      add(
        bytes.toString('hex'),
        false,
        (found) => encoded(found.text.replace('(', '_raw(')),
        ...around(match),
      );
    }
  }
  if (hash instanceof Uint8Array && targets.length === 0) {
    for (const hex of rawDigests(hash)) add(hex, false, plain);
  }
  return targets;
}

/** The text beside a digest: a label, or the salt again. */
function frame(text: string, salt: Term | undefined): string[] {
  const pieces = salt ? text.split(salt.value) : [text];
  return pieces.flatMap((piece, at) => [at > 0 ? 'salt' : '', literal(piece).text]).filter(Boolean);
}
