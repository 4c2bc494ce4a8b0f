// argon2 runs on libuv's threads, whose number is fixed before the first line of an ES module runs.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const RELAUNCHED = 'HEIRLOOM_RELAUNCHED';

/**
 * Runs `work` where libuv has exactly this many threads, which takes a second process with the
 * same command line. Gives the exit code.
 */
export async function withThreads(threads: number, work: () => Promise<number>): Promise<number> {
  if (process.env['UV_THREADPOOL_SIZE'] === String(threads)) {
    endWithParent();
    return work();
  }
  const env = { ...process.env, UV_THREADPOOL_SIZE: String(threads), [RELAUNCHED]: '1' };
  const child = fork(process.argv[1]!, process.argv.slice(2), { env });
  for (const signal of STOP_SIGNALS) process.on(signal, () => child.kill(signal));
  const [code, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals];
  return code ?? exitCodeOf(signal);
}

/** The second process must not go on writing once the one that the operator sees is killed. */
function endWithParent(): void {
  if (!process.env[RELAUNCHED]) return;
  const end = (): never => process.exit(exitCodeOf('SIGHUP'));
  if (!process.connected) end();
  process.once('disconnect', end);
  process.channel?.unref();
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
