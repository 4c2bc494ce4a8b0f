// `heirloom wrap` against raw argon2id on the same cores. Times are of whole processes, with the
// proof and the planning, the median of three. Run `npm run build` first.
// Arguments pick databases: sqlite, mariadb, postgres.
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { CLI, measure, median, openStore, RECIPE, weakRow } from './support/index.mjs';

const TARGET = 0.85;
const CORES = availableParallelism();
const ROWS = 600 * CORES;
const RAW = fileURLToPath(new URL('support/raw-argon2.mjs', import.meta.url));

const kinds = process.argv.length > 2 ? process.argv.slice(2) : ['sqlite', 'mariadb', 'postgres'];
for (const kind of kinds) {
  const store = await openStore(kind);
  if (!store) continue;
  const runs = { wrap: [], raw: [] };
  try {
    for (let round = 0; round < 3; round++) {
      const flags = await store.fill(`users${round}`, ROWS, weakRow);
      const args = ['wrap', '--yes', '--recipe', RECIPE, '--account', '1', ...flags];
      const run = await measure(CLI, args, { input: 'password-1\n' });
      if (!run.stdout.includes(`Wrapped ${ROWS.toLocaleString('en')} rows`)) {
        throw new Error('Some rows were not wrapped.');
      }
      runs.wrap.push(run);
      runs.raw.push(await measure(RAW, [ROWS], { env: { UV_THREADPOOL_SIZE: CORES } }));
    }
  } finally {
    await store.close();
  }
  const [wrap, raw] = Object.values(runs).map(median);
  const share = raw.seconds / wrap.seconds;
  console.log(
    `${kind}: ${(ROWS / wrap.seconds).toFixed(0)} rows a second on ${CORES} cores, ` +
      `${share.toFixed(2)} of raw argon2id's ${(ROWS / raw.seconds).toFixed(0)} ` +
      `(target: ${TARGET}; by CPU time ${(raw.cpu / wrap.cpu).toFixed(2)})`,
  );
  if (share < TARGET) process.exitCode = 1;
}
