import { describe } from 'vitest';
import { chainCopySuite } from '../remote/chain-copy.js';

describe.each(['postgres', 'mariadb'] as const)('chainUsers on %s', (engine) => {
  chainCopySuite(engine);
});
