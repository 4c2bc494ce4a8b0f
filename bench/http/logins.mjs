// Logins over HTTP, with the throttle and the store, against argon2id alone on the same cores.
import { hash, verify } from '@node-rs/argon2';
import { emailOf } from './harness/database.mjs';
import {
  CONNECTIONS,
  PASSWORD,
  ROUNDS,
  SECONDS,
  loginRequest,
  median,
  target,
  withServers,
} from './harness/rounds.mjs';

const stored = await hash(PASSWORD, { memoryCost: 19_456, timeCost: 2, parallelism: 1 });

async function rawRate() {
  const started = performance.now();
  let count = 0;
  const work = async () => {
    for (; performance.now() - started < SECONDS * 1000; count++) await verify(stored, PASSWORD);
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, work));
  return count / ((performance.now() - started) / 1000);
}

const settings = { contender: 'heirloom', callers: 0, trustProxy: true };
await withServers({ server: settings }, async ({ server }, load) => {
  const requests = Array.from({ length: 1000 }, (_, index) =>
    loginRequest(emailOf(index * 10 + 1), PASSWORD, index),
  );
  await load(server, { requests, seconds: 15 });
  const [raw, ours] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    ours.push((await load(server, { requests })).rate);
    raw.push(await rawRate());
  }
  console.log(`argon2id alone: ${median(raw).toFixed(0)} a second`);
  console.log(`POST /auth/login: ${median(ours).toFixed(0)} a second`);
  target('logins / argon2id', median(ours) / median(raw), { atLeast: 0.85 });
});
