// `heirloom audit` on 100,000 and 1,000,000 rows, against a bare read of the password column.
// Times are of whole processes, the median of three. Run `npm run build` first.
// Arguments pick sources: csv, sqlite, mariadb, postgres.
import { fileURLToPath } from 'node:url';
import { PasswordHasher } from '../../dist/esm/hashing/index.js';
import { CLI, measure, median, openStore, RECIPE, weakRow } from './support/index.mjs';

const [SMALL, LARGE] = [100_000, 1_000_000];
const TARGET = { megabytes: 200, ratio: 3, growth: LARGE / SMALL };
const BARE = fileURLToPath(new URL('support/bare-read.mjs', import.meta.url));

const bcrypt = await new PasswordHasher({ write: { algorithm: 'bcrypt' } }).hash('heirloom');
const argon2id = await new PasswordHasher().hash('heirloom');

/** Six in ten are salted MD5, three are bcrypt and one is argon2id. */
function mixedRow(id) {
  const row = weakRow(id);
  return id % 10 < 6 ? row : row.with(2, id % 10 < 9 ? bcrypt : argon2id);
}

async function audit(flags, rows) {
  const run = await measure(CLI, ['audit', '--json', '--recipe', RECIPE, ...flags]);
  const { total, schemes } = JSON.parse(run.stdout);
  if (total !== rows || schemes.recipe !== 0.6 * rows) throw new Error('The audit miscounted.');
  return run;
}

const kinds =
  process.argv.length > 2 ? process.argv.slice(2) : ['csv', 'sqlite', 'mariadb', 'postgres'];
for (const kind of kinds) {
  const store = await openStore(kind);
  if (!store) continue;
  const runs = { small: [], large: [], bare: [] };
  try {
    const small = await store.fill('small', SMALL, mixedRow);
    const large = await store.fill('large', LARGE, mixedRow);
    for (let round = 0; round < 3; round++) {
      runs.small.push(await audit(small, SMALL));
      runs.large.push(await audit(large, LARGE));
      runs.bare.push(await measure(BARE, large));
    }
  } finally {
    await store.close();
  }
  const [small, large, bare] = Object.values(runs).map(median);
  if (Number(bare.stdout) !== LARGE) throw new Error('The bare read miscounted.');
  const megabytes = Math.max(...runs.large.map((run) => run.megabytes));
  const [ratio, growth] = [large.seconds / bare.seconds, large.seconds / small.seconds];
  console.log(
    `${kind}: 1,000,000 rows in ${large.seconds.toFixed(2)} s and ${megabytes.toFixed(0)} MB ` +
      `(target: under ${TARGET.megabytes}); ${ratio.toFixed(2)} times the bare read of ` +
      `${bare.seconds.toFixed(2)} s (target: ${TARGET.ratio}; by CPU time ` +
      `${(large.cpu / bare.cpu).toFixed(2)}); ${growth.toFixed(1)} times the ` +
      `${small.seconds.toFixed(2)} s of 100,000 rows (linear: ${TARGET.growth})`,
  );
  // A fifth over linear is within the noise of three runs.
  if (megabytes >= TARGET.megabytes || ratio > TARGET.ratio || growth > 1.2 * TARGET.growth) {
    process.exitCode = 1;
  }
}
