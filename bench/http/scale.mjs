// Whether the bearer guard slows down as the tables grow. Every user has a live login.
import { compare, target } from './harness/rounds.mjs';

const settings = { contender: 'heirloom', callers: 10_000 };
const rates = await compare({
  '100,000 users': { ...settings, users: 100_000 },
  '1,000,000 users': { ...settings, users: 1_000_000 },
});
const share = rates['1,000,000 users'] / rates['100,000 users'];
target('1,000,000 / 100,000', share, { atLeast: 0.85 });
