import { isUtf8 } from 'node:buffer';
import { createInterface } from 'node:readline';
import { MAX_PASSWORD_BYTES, passwordFault } from '../../hashing/spellings.js';
import { CliError } from '../exit.js';
import { plural } from './text.js';

const INTERRUPTED = 130;

/** One password for each name: from a hidden prompt, or one a line from standard input. */
export async function readPasswords(names: readonly string[]): Promise<string[]> {
  if (names.length === 0) return [];
  const passwords = process.stdin.isTTY ? await ask(names) : await readLines(names.length);
  if (passwords.length < names.length || passwords.includes('')) {
    throw new CliError(
      `Expected ${plural(names.length, 'password')}, typed or one a line on standard input.`,
    );
  }
  const fault = passwords.map(passwordFault).find(Boolean);
  if (fault) throw new CliError(fault);
  return passwords;
}

async function ask(names: readonly string[]): Promise<string[]> {
  // With no output, readline edits the line and echoes nothing.
  const reader = createInterface({ input: process.stdin, terminal: true, historySize: 0 });
  let interrupted = false;
  reader.on('SIGINT', () => {
    interrupted = true;
    reader.close();
  });
  const lines = reader[Symbol.asyncIterator]();
  const passwords: string[] = [];
  for (const name of names) {
    process.stderr.write(`Password of ${name}: `);
    const line = await lines.next();
    process.stderr.write('\n');
    if (line.done) break;
    passwords.push(line.value);
  }
  reader.close();
  if (interrupted) throw new CliError('Interrupted.', INTERRUPTED);
  return passwords;
}

async function readLines(wanted: number): Promise<string[]> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin) {
    bytes = Buffer.concat([bytes, chunk as Buffer]);
    const enough = decode(bytes).split('\n').length > wanted;
    if (enough || bytes.length > wanted * 2 * (MAX_PASSWORD_BYTES + 2)) break;
  }
  const lines = decode(bytes).split(/\r?\n/).slice(0, wanted);
  if (!isUtf8(bytes) && lines.some((line) => line.includes('\ufffd'))) {
    throw new CliError("Send the password as UTF-8. The old app's charset is a separate matter.");
  }
  return lines;
}

/** Windows tools put a byte-order mark first, and PowerShell writes files as UTF-16. */
function decode(bytes: Buffer): string {
  return new TextDecoder(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : 'utf-8').decode(
    bytes,
  );
}
