import { CliError } from '../exit.js';
import type { Options } from '../options.js';
import { guessRoles, type Roles } from './roles.js';
import type { Source } from './source.js';

/** Opens the source that the flags name, finds its columns, and closes it after `use`. */
export async function withSource<Result>(
  options: Options,
  { writable }: { writable: boolean },
  use: (source: Source, roles: Roles) => Promise<Result>,
): Promise<Result> {
  const source = await open(options, writable);
  try {
    return await use(source, guessRoles(source, options));
  } finally {
    await source.close();
  }
}

async function open(options: Options, writable: boolean): Promise<Source> {
  if (options.file !== undefined) {
    return (await import('./file/file-source.js')).openFile(options.file, options);
  }
  const url = options.url ?? process.env['DATABASE_URL'];
  if (!url) {
    throw new CliError('Name the users: --url (or $DATABASE_URL) with --table, or else --file.');
  }
  return (await import('./table-source.js')).openTable(url, options.table, writable);
}
