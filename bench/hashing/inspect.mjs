// What `inspect` costs for each row of an audit. Run `npm run build` first.
import { createHash } from 'node:crypto';
import { PasswordHasher } from '../../dist/esm/hashing/index.js';

const ROWS = 1_000_000;

const bare = new PasswordHasher();
const salted = new PasswordHasher({ legacy: ['md5(md5(password) . salt)'] });
const bcrypt = new PasswordHasher({ write: { algorithm: 'bcrypt', cost: 4 } });
const md5 = createHash('md5').update('heirloom').digest('hex');

function measure(name, hasher, row) {
  const start = performance.now();
  let grade;
  for (let count = 0; count < ROWS; count++) ({ grade } = hasher.inspect(row));
  const microseconds = ((performance.now() - start) * 1000) / ROWS;
  console.log(`${name} (${grade}): ${microseconds.toFixed(2)} µs a row`);
}

measure('bare md5, no entry', bare, { hash: md5 });
measure('salted md5, one recipe', salted, { hash: md5, salt: 'x7Qp' });
measure('bcrypt', bare, { hash: await bcrypt.hash('heirloom') });
measure('argon2id', bare, { hash: await bare.hash('heirloom') });
