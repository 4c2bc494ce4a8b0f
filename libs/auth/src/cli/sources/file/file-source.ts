import { parse as parsePath } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { CsvError, parse } from 'csv-parse';
import type { StoredPassword } from '../../../hashing/index.js';
import type { Column } from '../../../sql/columns.js';
import { CliError } from '../../exit.js';
import type { Options } from '../../options.js';
import { cellText } from '../../terminal/text.js';
import type { Cells, Source } from '../source.js';
import { openText, type Text } from './decode.js';
import { type Layout, sniff } from './layout.js';
import { isNoise, rejoined, valueOf } from './records.js';

export async function openFile(path: string, options: Options): Promise<Source> {
  if (path.includes('://')) throw new CliError('--file takes a path. Give a URL as --url.');
  const text = await openText(path, options.encoding);
  try {
    const layout = sniff(text.head, text.whole, options.passwordColumn);
    const table = options.table ?? (path === '-' ? 'users' : parsePath(path).name);
    return new FileSource(path === '-' ? 'standard input' : path, table, text, layout);
  } catch (error) {
    text.close();
    throw error;
  }
}

class FileSource implements Source {
  readonly columns: readonly Column[];
  readonly sample: readonly Cells[];

  constructor(
    readonly label: string,
    readonly table: string,
    private readonly text: Text,
    private readonly layout: Layout,
  ) {
    const unknown = { type: '', nullable: true, primary: false, width: Infinity };
    this.columns = layout.names.map((name) => ({ name, ...unknown }));
    this.sample = layout.records
      .filter((cells) => !isNoise(cells))
      .map((cells) => layout.names.map((_, at) => valueOf(cells[at] ?? '', layout)));
  }

  async scan(columns: readonly Column[], visit: (cells: Cells) => void): Promise<void> {
    const { layout } = this;
    const picked = columns.map((column) => this.columns.indexOf(column));
    const first = layout.names[0];
    const parser = parse(layout.csv);
    // The parser builds an error for each record that is not as wide as the first, such as a title.
    const blank = `${(layout.csv.delimiter as string).repeat(layout.names.length - 1)}\n`;
    let row = -1;
    parser.on('data', (record: string[]) => {
      if (++row <= layout.skip || isNoise(record)) return;
      const cells = layout.csv.delimiter === ',' ? rejoined(record) : record;
      // Exports that were joined repeat their header.
      if (cells[0] === first && cells.every((cell, at) => cell === layout.names[at])) return;
      const fault = this.misfit(cells);
      if (fault) parser.destroy(new CliError(`Row ${row} of the file ${fault}`));
      else visit(picked.map((at) => valueOf(cells[at] ?? '', layout)));
    });
    try {
      parser.write(blank);
      await pipeline(this.text.chunks, parser);
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      // The parser's own message quotes the cell.
      const size = error.code === 'CSV_MAX_RECORD_SIZE' ? 'a row of over 16 MiB, or ' : '';
      throw new CliError(
        `The file has ${size}a stray or unclosed quote after row ${row}. Export it again as CSV.`,
      );
    }
  }

  async find(columns: readonly Column[], text: string): Promise<Cells[]> {
    const fold = (value: unknown): string => cellText(value).trim().normalize().toLowerCase();
    const wanted = fold(text);
    const matches = columns.map((column) => ({
      at: this.columns.indexOf(column),
      rows: [] as Cells[],
    }));
    await this.scan(this.columns, (cells) => {
      for (const { at, rows } of matches) {
        if (rows.length < 2 && fold(cells[at]) === wanted) rows.push(cells);
      }
    });
    return matches.find(({ rows }) => rows.length > 0)?.rows ?? [];
  }

  hashOf(cell: unknown): StoredPassword['hash'] {
    if (typeof cell !== 'string') return cell as Buffer | null;
    // Excel quotes a cell with commas even between tabs, and the first may come late in the file.
    return (cell.startsWith('"') && cell.endsWith('"') ? cell.slice(1, -1) : cell).trim();
  }

  async close(): Promise<void> {
    this.text.close();
  }

  /** A row of another width has its values under the wrong names. */
  private misfit(cells: readonly string[]): string | undefined {
    const { names } = this.layout;
    if (cells.length === names.length) return undefined;
    const spare =
      cells.length > names.length
        ? cells.slice(names.length).every((cell) => cell.trim() === '')
        : this.layout.headed && names.slice(cells.length).every((name) => /^column\d+$/.test(name));
    if (spare) return undefined;
    const cause =
      cells.length > names.length
        ? 'A value holds the delimiter and is not in quotes'
        : 'The file is cut short, has a footer, or has a line break outside quotes';
    return `has ${cells.length} cells where the others have ${names.length}. ${cause}.`;
  }
}
