// `heirloom wrap` against raw argon2id on the same cores. Times are of whole processes, with the
// proof and the planning, the median of three. Run `npm run build` first.
// Arguments pick databases: sqlite, mariadb, postgres.
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { CLI, measure, median, openStore, RECIPE, weakRow } from './support/index.mjs';

const TARGET = 0.85;
const CORES = availableParallelism();
const ROWS = 1000 * CORES;
const RAW = fileURLToPath(new URL('support/raw-argon2.mjs', import.meta.url));

async function wrap(store, table) {
  const flags = await store.fill(table, ROWS, weakRow);
  const args = ['wrap', '--yes', '--recipe', RECIPE, '--account', '1', ...flags];
  const run = await measure(CLI, args, { input: 'password-1\n' });
  if (run.stdout.includes(`Wrapped ${ROWS.toLocaleString('en')} rows`)) return run;
  throw new Error('Some rows were not wrapped.');
}

const kinds = process.argv.length > 2 ? process.argv.slice(2) : ['sqlite', 'mariadb', 'postgres'];
const subjects = [];
const rawRuns = [];
try {
  for (const kind of kinds) {
    const store = await openStore(kind);
    if (store) subjects.push({ kind, store, runs: [] });
  }
  for (let round = 0; round < 3; round++) {
    rawRuns.push(await measure(RAW, [ROWS], { env: { UV_THREADPOOL_SIZE: CORES } }));
    for (const { store, runs } of subjects) runs.push(await wrap(store, `users${round}`));
  }
} finally {
  for (const { store } of subjects) await store.close();
}

const raw = median(rawRuns);
console.log(`raw argon2id: ${(ROWS / raw.seconds).toFixed(0)} hashes a second on ${CORES} cores`);
for (const { kind, runs } of subjects) {
  const { seconds, cpu } = median(runs);
  console.log(
    `${kind}: ${(ROWS / seconds).toFixed(0)} rows a second, ${(raw.seconds / seconds).toFixed(2)} ` +
      `of the raw rate (target: ${TARGET}; by CPU time ${(raw.cpu / cpu).toFixed(2)})`,
  );
  if (raw.seconds / seconds < TARGET) process.exitCode = 1;
}
