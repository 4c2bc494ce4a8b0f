// Whether the heap grows under logins, and under guesses with ever new names and addresses.
import { emailOf } from './harness/database.mjs';
import { PASSWORD, loginRequest, target, withServers } from './harness/rounds.mjs';

const WARM_UP = 2;
const STAGES = 10;
const REQUESTS = 2048;

function requestFor(number) {
  const known = emailOf((number % 10_000) + 1);
  if (number % 3 === 0) return loginRequest(known, PASSWORD, number);
  return loginRequest(number % 3 === 1 ? known : `guess${number}`, `wrong ${number}`, number);
}

const settings = { contender: 'heirloom', callers: 0, trustProxy: true };
await withServers({ server: settings }, async ({ server }, load) => {
  const heaps = [];
  for (let stage = 0; stage < WARM_UP + STAGES; stage++) {
    const requests = Array.from({ length: REQUESTS }, (_, i) => requestFor(stage * REQUESTS + i));
    await load(server, { requests, amount: REQUESTS, connections: 64, statuses: ['200', '401'] });
    if (stage >= WARM_UP - 1) heaps.push((await server.call('heap')) / 2 ** 20);
  }
  console.log(
    `Heap in MB, every ${REQUESTS} requests: ${heaps.map((each) => each.toFixed(1)).join(' ')}`,
  );
  target(`growth in MB over ${STAGES * REQUESTS}`, heaps.at(-1) - heaps[0], { atMost: 1 });
});
