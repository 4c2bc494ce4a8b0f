// How long the event loop stalls during 50 concurrent Drupal 7 verifications at its default cost.
// The first round includes starting the worker threads. Run `npm run build` first.
import { readFileSync } from 'node:fs';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { PasswordHasher } from '../../dist/esm/hashing/index.js';

const LOGINS = 50;
const TARGET_MS = 20;

const file = new URL('../../test/fixtures/hash-vectors/vectors.jsonl', import.meta.url);
const row = readFileSync(file, 'utf8')
  .trimEnd()
  .split('\n')
  .map((line) => JSON.parse(line))
  .find(({ hash, match }) => match && hash.startsWith('$S$D'));

const hasher = new PasswordHasher();
for (const round of ['cold', 'warm']) {
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  // The monitor records nothing before its first tick.
  await sleep(5);
  const start = performance.now();
  const results = await Promise.all(
    Array.from({ length: LOGINS }, () => hasher.verify(row.password, row)),
  );
  const seconds = (performance.now() - start) / 1000;
  delay.disable();
  if (!results.every(({ valid }) => valid)) throw new Error('A verification failed.');

  const [p99, max] = [delay.percentile(99), delay.max].map((nanoseconds) => nanoseconds / 1e6);
  console.log(
    `${round}: event-loop delay p99 ${p99.toFixed(1)} ms (target: under ${TARGET_MS}), ` +
      `max ${max.toFixed(1)} ms; ${LOGINS} logins in ${seconds.toFixed(2)} s`,
  );
  if (p99 >= TARGET_MS) process.exitCode = 1;
}
await hasher.close();
