import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Queryable } from '../../../sql/dialect.js';
import { CliError } from '../../exit.js';

export const CONNECT_TIMEOUT_MS = 10_000;

/** One connection. Big integers and dates arrive whole, never as a number or a `Date`. */
export interface Connection extends Queryable {
  /** Visits a few quoted columns of every row, as an array, without holding the rows. */
  stream(columns: string, table: string, visit: (cells: unknown[]) => void): Promise<void>;
  /** Runs a write or a command, and gives the rows that it matched. */
  run(sql: string, parameters?: readonly unknown[]): Promise<number>;
  close(): Promise<void>;
}

/** Looks beside this package, then in the project: npx keeps the package in a cache of its own. */
export function loadDriver<Driver>(name: string): Driver {
  for (const base of [import.meta.url, join(process.cwd(), 'package.json')]) {
    const require = createRequire(base);
    try {
      require.resolve(name);
    } catch {
      continue;
    }
    return require(name) as Driver;
  }
  throw new CliError(`This database needs the "${name}" package. Run: npm install ${name}`);
}
