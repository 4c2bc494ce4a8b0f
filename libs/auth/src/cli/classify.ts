import { hashText } from '../hashing/columns.js';
import type { HashInspection, StoredPassword } from '../hashing/index.js';
import { WRAPPED } from '../hashing/sources.js';

/** Why a row lets nobody in under the given options. */
export type Trouble =
  | 'ambiguous'
  | 'no-recipe'
  | 'unknown'
  | 'truncated'
  | 'spreadsheet'
  | 'over-cost'
  | 'not-accepted'
  | 'empty'
  | 'locked';

const TROUBLES = {
  empty: 'empty',
  unusable: 'locked',
  malformed: 'truncated',
  too_costly: 'over-cost',
  not_accepted: 'not-accepted',
} as const;

/** OLD_PASSWORD, MD5, SHA-1, the SHA-2 family, and passport-local-mongoose. */
const WHOLE_HEX = new Set([16, 32, 40, 56, 64, 96, 128, 1024].map((length) => `hex:${length}`));

/** Scientific notation, a number with only 15 digits kept, and the errors of formulas. */
const SPREADSHEET = /^(?:\d(?:[.,]\d+)?E[+-]\d+|\d{15}0{12,}|#(?:NUM!|NAME\?|VALUE!|#+)|inf|0)$/i;

/** Only an export has been through a spreadsheet. In a table, such a value is what it seems. */
export function isSpreadsheetNumber(hash: unknown): boolean {
  return typeof hash === 'string' && SPREADSHEET.test(hash) && !/^0{2,}$/.test(hash);
}

export function troubleOf({ scheme, problem, shape }: HashInspection): Trouble | undefined {
  if (problem !== 'unknown_format') return problem && TROUBLES[problem];
  if (shape === undefined) return scheme === WRAPPED ? 'no-recipe' : 'unknown';
  const isCut = !WHOLE_HEX.has(shape) && shape.startsWith('hex:') && !shape.endsWith(':salt');
  return isCut ? 'truncated' : 'ambiguous';
}

/** A bare digest's look, in words. */
export function describeShape(shape: string): string {
  const [kind, length, salt] = shape.split(':');
  if (kind === 'hex') return salt ? `${length} hex digits:salt` : `${length} hex digits`;
  if (kind === 'binary') return `${length} bytes`;
  return `${length} characters of ${kind}`;
}

/** A password column as text, or `undefined` if it holds neither text nor bytes. */
export function textOfHash(hash: StoredPassword['hash']): string | undefined {
  return typeof hash === 'string' || hash instanceof Uint8Array ? hashText(hash) : undefined;
}
