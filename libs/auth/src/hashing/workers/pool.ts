import type { Piscina } from 'piscina';
import type { Job, Loops } from './jobs.js';
import { workerFile } from './worker-file.cjs';

const IDLE_MILLISECONDS = 60_000;

/** Worker threads that start on first use. Idle ones do not keep the process alive. */
export class WorkerPool implements Loops {
  readonly #threads: number;
  #pool: Promise<Piscina<Job, string>> | undefined;

  constructor(threads: number) {
    this.#threads = threads;
  }

  async run(job: Job): Promise<string> {
    const pool = await (this.#pool ??= this.#start());
    // A small Buffer is a view of a shared slab, all of which would be copied to the thread.
    return pool.run({
      ...job,
      password: new Uint8Array(job.password),
      salt: new Uint8Array(job.salt),
    });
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
    // A failure during a job rejects that job. One between jobs must not crash the app: the next
    // job gets a new thread.
    pool.on('error', () => undefined);
    return pool;
  }
}
