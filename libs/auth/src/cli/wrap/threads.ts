// argon2 runs on libuv's threads, whose number is fixed before the first line of an ES module runs.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const RELAUNCHED = 'HEIRLOOM_RELAUNCHED';

export function threadCount(): number {
  return Number.parseInt(process.env['UV_THREADPOOL_SIZE'] ?? '', 10) || 4;
}

/** Runs the same command in a process with this many threads, and gives its exit code. */
export async function relaunch(threads: number): Promise<number> {
  const env = { ...process.env, UV_THREADPOOL_SIZE: String(threads), [RELAUNCHED]: '1' };
  const child = fork(process.argv[1]!, process.argv.slice(2), { env });
  for (const signal of STOP_SIGNALS) process.on(signal, () => child.kill(signal));
  const [code, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals];
  return code ?? exitCodeOf(signal);
}

/** A relaunched process must not go on writing once the one that the operator sees is killed. */
export function endWithParent(): void {
  if (!process.env[RELAUNCHED] || !process.channel) return;
  process.once('disconnect', () => process.exit(exitCodeOf('SIGHUP')));
  process.channel.unref();
}

/** Every write is one atomic statement, so stopping needs no more than a last word. */
export function onStop(lastWord: () => void): void {
  for (const signal of STOP_SIGNALS) {
    process.on(signal, () => {
      lastWord();
      process.exit(exitCodeOf(signal));
    });
  }
}

function exitCodeOf(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}
