import { styleText } from 'node:util';

/** Controls, line separators, and the invisible marks that reorder or hide text. */
const UNSAFE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\p{Cs}]/gu;
const MAX_VALUE_LENGTH = 64;

export type Style = 'bold' | 'dim' | 'green' | 'yellow' | 'red' | 'magenta';

/** Text that cannot drive a terminal. The escapes mean the same in JSON and in TypeScript. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (found) =>
    found
      .split('')
      .map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
      .join(''),
  );
}

/** A cell as text. Bytes, such as a binary UUID, become hex. */
export function cellText(value: unknown): string {
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  return value === null || value === undefined ? '' : String(value as string);
}

/** A name or a cell, fit for one line of a report. */
export function shown(value: unknown): string {
  const text = cellText(value);
  return printable(text.length > MAX_VALUE_LENGTH ? `${text.slice(0, MAX_VALUE_LENGTH)}…` : text);
}

export function paint(style: Style, text: string): string {
  const { isTTY } = process.stdout;
  return isTTY && !process.env['NO_COLOR'] && process.stdout.hasColors()
    ? styleText(style, text)
    : text;
}

export function count(value: number): string {
  return String(value).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function plural(value: number, noun: string): string {
  return `${count(value)} ${noun}${value === 1 ? '' : 's'}`;
}

/** Never rounds some to none, or most to all. */
export function percent(part: number, whole: number): string {
  const share = whole === 0 ? 0 : (100 * part) / whole;
  return `${(part > 0 && part < whole ? Math.min(99.9, Math.max(0.1, share)) : share).toFixed(1)}%`;
}

export function duration(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 90 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function print(...lines: readonly string[]): void {
  process.stdout.write(`${lines.join('\n')}\n`);
}

export function printJson(value: object): void {
  print(...JSON.stringify(value, null, 2).split('\n').map(printable));
}
