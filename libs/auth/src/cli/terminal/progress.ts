import { count, duration, percent } from './text.js';

const BAR_WIDTH = 20;
const REDRAW_MS = 100;
const LOG_MS = 30_000;
const CLEAR_LINE = '\r\u001b[K';

/** A bar on a terminal. In a pipe, a plain line now and then. */
export class Progress {
  private readonly live = process.stderr.isTTY && process.env['TERM'] !== 'dumb';
  private readonly started = performance.now();
  private drawn = this.started;

  constructor(private readonly total: number) {}

  update(done: number): void {
    const now = performance.now();
    if (done === 0 || now - this.drawn < (this.live ? REDRAW_MS : LOG_MS)) return;
    this.drawn = now;
    // The app may add rows meanwhile.
    const total = Math.max(this.total, done);
    const left = duration((((now - this.started) / done) * (total - done)) / 1000);
    const text = `${count(done)} of ${count(total)} (${percent(done, total)}), about ${left} left`;
    if (!this.live) return void process.stderr.write(`${text}\n`);
    const bar = '█'.repeat(Math.floor((BAR_WIDTH * done) / total)).padEnd(BAR_WIDTH, '░');
    // A line that wraps could not be redrawn.
    const width = (process.stderr.columns || 80) - 1;
    process.stderr.write(CLEAR_LINE + `${bar} ${text}`.slice(0, width));
  }

  clear(): void {
    if (this.live) process.stderr.write(CLEAR_LINE);
  }
}
