// Turns the cells of an export back into the values of the table.

/** The rules that psql and mysql draw, psql's footer, and Excel's line that names the delimiter. */
const DECORATION = /^(?:[-+]*--[-+]*|\(\d+ rows?\)|sep=.?)$/;
const ESCAPES: Record<string, string> = {
  '\\': '\\',
  t: '\t',
  n: '\n',
  r: '\r',
  0: '\0',
  b: '\b',
  f: '\f',
  v: '\v',
};

/** A record that is no row: blank, or decoration. */
export function isNoise(cells: readonly string[]): boolean {
  const first = cells[0]!.trim();
  // DOS ends a file with Ctrl-Z.
  if (first !== '' && first !== '\u001a' && !DECORATION.test(first)) return false;
  return cells.every((cell, at) => at === 0 || cell.trim() === '');
}

/** Mends an argon2 or scrypt hash that was written without quotes, and so fell apart at its commas. */
export function rejoined(cells: string[]): string[] {
  for (let at = cells.length - 3; at >= 0; at--) {
    const isSplit =
      cells[at + 1]![1] === '=' &&
      /\$[a-z]{1,2}=\d+$/.test(cells[at]!) &&
      /^[a-z]=\d+,[a-z]=\d+\$/.test(`${cells[at + 1]},${cells[at + 2]}`);
    if (isSplit) cells.splice(at, 3, cells.slice(at, at + 3).join(','));
  }
  return cells;
}

export function valueOf(
  cell: string,
  { padded, escaped }: { padded: boolean; escaped: boolean },
): string | Buffer | null {
  let text = padded ? cell.trim() : cell;
  if (text === 'NULL' || text === '\\N') return null;
  // Excel's tab-separated text has no escapes, which shows in a backslash that starts none.
  if (escaped && text.includes('\\') && !text.replace(/\\[\\tnr0bfv]/g, '').includes('\\')) {
    text = text.replace(/\\(.)/g, (_, code: string) => ESCAPES[code]!);
  }
  // bytea, and a binary column as phpMyAdmin and `mysql --binary-as-hex` write it.
  if (text[1] === 'x' && /^(?:\\x(?:[\da-f]{2})+|0x(?:[\da-fA-F]{2}){8,})$/.test(text)) {
    return Buffer.from(text.slice(2), 'hex');
  }
  // The formula that keeps a spreadsheet from making a number of the text.
  return text[0] === '=' && /^=".*"$/s.test(text) ? text.slice(2, -1) : text;
}
