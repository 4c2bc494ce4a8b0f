// Whether the time of a failed login tells anything about the account.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { PasswordHasher } from '../../dist/esm/hashing/index.js';
import { emailOf } from './harness/database.mjs';
import { PASSWORD, loginRequest, median, target, withServers } from './harness/rounds.mjs';

const SAMPLES = 25;
const HASHES = {
  md5: createHash('md5').update(PASSWORD).digest('hex'),
  argon2id: await new PasswordHasher().hash(PASSWORD),
  'bcrypt, cost 12': await new PasswordHasher({ write: { algorithm: 'bcrypt', cost: 12 } }).hash(
    PASSWORD,
  ),
  'unusable hash': '!',
  'unknown format': '$future$1$AAAA',
};

const options = { hashing: { legacy: ['md5(password)'] } };
const settings = { contender: 'heirloom', callers: 0, trustProxy: true, options };
await withServers({ server: settings }, async ({ server }) => {
  const cases = [{ name: 'unknown user', username: 'nobody@example.com', times: [] }];
  for (const [name, hash] of Object.entries(HASHES)) {
    await server.call('query', `UPDATE users SET password = '${hash}' WHERE id = ${cases.length}`);
    cases.push({ name, username: emailOf(cases.length), times: [] });
  }
  for (let sample = 0; sample < SAMPLES; sample++) {
    for (const { username, times } of cases) {
      const { path, ...request } = loginRequest(username, 'a wrong password', sample);
      const started = performance.now();
      const response = await fetch(server.url + path, request);
      await response.text();
      times.push(performance.now() - started);
      assert.equal(response.status, 401);
    }
  }
  for (const { name, times } of cases) console.log(`${name}: ${median(times).toFixed(1)} ms`);
  const medians = cases.map(({ times }) => median(times));
  const spread = (Math.max(...medians) / Math.min(...medians) - 1) * 100;
  target('slowest over fastest, in percent', spread, { atMost: 5 });
});
