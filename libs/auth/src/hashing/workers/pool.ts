import type { Piscina } from 'piscina';
import type { Job, Loops } from './jobs.js';
import { workerFile } from './worker-file.cjs';

const IDLE_MILLISECONDS = 60_000;

/** Worker threads that start on first use. Idle ones do not keep the process alive. */
export class WorkerPool implements Loops {
  readonly #threads: number;
  readonly #failures = new WeakMap<object, unknown>();
  #pool: Promise<Piscina<Job, string>> | undefined;

  constructor(threads: number) {
    this.#threads = threads;
  }

  async run(job: Job): Promise<string> {
    const pool = await (this.#pool ??= this.#start());
    // A small Buffer is a view of a shared slab, all of which would be copied to the thread.
    const bytes = { password: new Uint8Array(job.password), salt: new Uint8Array(job.salt) };
    try {
      return await pool.run({ ...job, ...bytes });
    } catch (error) {
      throw new Error(
        'A hashing worker failed. If the app is bundled, keep nestjs-heirloom external.',
        { cause: this.#failures.get(pool) ?? error },
      );
    }
  }

  async close(): Promise<void> {
    const pool = this.#pool;
    this.#pool = undefined;
    await (await pool)?.destroy();
  }

  async #start(): Promise<Piscina<Job, string>> {
    const { Piscina } = await import('piscina');
    const pool = new Piscina<Job, string>({
      filename: workerFile,
      minThreads: 0,
      maxThreads: this.#threads,
      idleTimeout: IDLE_MILLISECONDS,
      // The app's own flags, such as --import or --input-type, can stop a worker from starting.
      execArgv: [],
      recordTiming: false,
    });
    // If a thread fails to start, piscina leaves the waiting jobs pending for good. Destroying the
    // pool rejects them, and the next job starts another.
    pool.on('error', (cause: unknown) => {
      if (this.#failures.has(pool)) return;
      this.#failures.set(pool, cause);
      this.#pool = undefined;
      pool.destroy().catch(() => undefined);
    });
    return pool;
  }
}
