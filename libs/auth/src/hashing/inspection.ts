import { hashText } from './columns.js';
import type { Readable, Unreadable } from './reader.js';
import type { HashInspection, StoredPassword } from './results.js';
import { formsOf } from './spellings.js';
import type { Writer } from './writer.js';

export function isWeak({ candidates, wrapper }: Readable): boolean {
  return !wrapper && candidates.every(({ reading }) => reading.weak ?? reading.cost === undefined);
}

export function describeReadable(found: Readable, writer: Writer): HashInspection {
  const { candidates, wrapper, ambiguous = false } = found;
  let costs: string | undefined;
  let attempts = 0;
  let current: string | undefined;
  for (const candidate of candidates) {
    const { reading, source } = candidate;
    for (const cost of [reading.cost, wrapper?.cost]) {
      if (cost === undefined) continue;
      costs = costs === undefined ? cost : `${costs}+${cost}`;
      attempts += formsOf(candidate).length;
    }
    if (!wrapper && writer.isCurrent(reading)) current = source.scheme.name;
  }
  return {
    scheme: found.scheme,
    cost: costs ?? 'fast',
    slow: costs !== undefined,
    attempts,
    grade: current === found.scheme ? 'current' : isWeak(found) ? 'weak' : 'outdated',
    ambiguous,
  };
}

export function describeUnreadable(found: Unreadable, stored: StoredPassword): HashInspection {
  const { scheme, problem } = found;
  const shape = scheme === null && problem === 'unknown_format' ? shapeOf(stored.hash!) : undefined;
  const ambiguous = shape !== undefined;
  return {
    scheme,
    cost: 'fast',
    slow: false,
    attempts: 0,
    grade: 'unusable',
    ambiguous,
    problem,
    shape,
  };
}

function shapeOf(hash: string | Uint8Array): string | undefined {
  const text = hashText(hash);
  if (/^[0-9a-f]{16,}$/i.test(text)) return `hex:${text.length}`;
  if (/^(?:[0-9a-f]{32}){1,2}:[^:]+$/i.test(text)) return `hex:${text.indexOf(':')}:salt`;
  if (/^[./0-9A-Za-z]{12}[.26AEIMQUYcgkosw]$/.test(text)) return 'crypt:13';
  if (text.length % 4 === 0 && /^[+/0-9A-Za-z]{22,}={0,2}$/.test(text)) {
    return `base64:${text.length}`;
  }
  return typeof hash !== 'string' && /[^ -~]/.test(text) ? `binary:${hash.length}` : undefined;
}
