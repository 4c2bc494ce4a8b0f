import { HasherBusyError } from './errors.js';

/** Runs a few tasks at once, keeps a bounded number waiting in order, and refuses the rest. */
export class Limiter {
  readonly #concurrency: number;
  readonly #maxQueue: number;
  readonly #waiting: { start(): void; refuse(error: Error): void }[] = [];
  readonly #running = new Set<Promise<unknown>>();
  #taken = 0;
  #closed = false;

  constructor(concurrency: number, maxQueue: number) {
    this.#concurrency = concurrency;
    this.#maxQueue = maxQueue;
  }

  assertOpen(): void {
    if (this.#closed) throw closedError();
  }

  async run<Result>(task: () => Promise<Result>): Promise<Result> {
    this.assertOpen();
    if (this.#taken < this.#concurrency) this.#taken++;
    else if (this.#waiting.length >= this.#maxQueue) throw new HasherBusyError();
    else await new Promise<void>((start, refuse) => this.#waiting.push({ start, refuse }));

    this.assertOpen();
    const running = Promise.resolve().then(task);
    this.#running.add(running);
    try {
      return await running;
    } finally {
      this.#running.delete(running);
      // The slot passes straight on, so that a newcomer cannot jump the queue.
      const next = this.#waiting.shift();
      if (next) next.start();
      else this.#taken--;
    }
  }

  /** Refuses the waiting tasks, and lets the running ones finish. */
  async close(): Promise<void> {
    this.#closed = true;
    for (const each of this.#waiting.splice(0)) each.refuse(closedError());
    await Promise.allSettled(this.#running);
  }
}

function closedError(): Error {
  return new Error('The password hasher is closed.');
}
