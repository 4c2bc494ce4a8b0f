import { hashRaw } from '@node-rs/argon2';
import { hexDigest } from '../encoding.js';
import type { Reading, Scheme, Verdict } from '../scheme.js';
import { type Argon2Costs, argon2Cost, argon2Demands, isValidArgon2 } from './argon2.js';
import { readHexDigest } from './hex-digest.js';

/** Magento's own upgrades add at most three steps to the first. */
const MAX_STEPS = 6;
const ARGON2_SALT_BYTES = 16;

interface Step {
  readonly hexLength: number;
  readonly argon2?: Argon2Costs;
  run(input: Buffer, salt: Buffer): string | Promise<string>;
}

function readStep(version: string): Step | undefined {
  if (version === '0')
    return { hexLength: 32, run: (input, salt) => hexDigest('md5', salt, input) };
  if (version === '1') {
    return { hexLength: 64, run: (input, salt) => hexDigest('sha256', salt, input) };
  }
  const spelledOut = version === '2' ? '3_32_2_67108864' : version;
  const found = /^3_(\d{2,3})_(\d{1,10})_(\d{1,15})$/.exec(spelledOut);
  if (!found) return undefined;
  const [outputLen = 0, timeCost = 0, bytes = 0] = found.slice(1).map(Number);
  const argon2 = { memoryCost: Math.floor(bytes / 1024), timeCost, parallelism: 1 };
  if (outputLen < 16 || !isValidArgon2(argon2)) return undefined;
  return {
    hexLength: outputLen * 2,
    argon2,
    async run(input, salt) {
      const options = { ...argon2, outputLen, salt: Buffer.alloc(ARGON2_SALT_BYTES, salt) };
      return (await hashRaw(input, options)).toString('hex');
    },
  };
}

/** Steps that together stay within the ceilings as one hash would. */
function slowParts(steps: readonly Step[]): Partial<Reading> {
  const slow = steps.flatMap((step) => step.argon2 ?? []);
  const last = slow.at(-1);
  if (!last) return {};
  const memoryCost = Math.max(...slow.map((costs) => costs.memoryCost));
  const timeCost = slow.reduce((sum, costs) => sum + costs.timeCost, 0);
  return {
    cost: slow.map(argon2Cost).join('+'),
    demands: argon2Demands({ memoryCost, timeCost, parallelism: 1 }),
    strength: { algorithm: 'argon2id', memoryCost: last.memoryCost, timeCost: last.timeCost },
  };
}

function readChain(hash: string): Verdict {
  const [, hex, salt = '', versions = ''] =
    /^([0-9a-f]{32,}):([^:]+):(\d[\d_:]*)$/i.exec(hash) ?? [];
  if (hex === undefined) return undefined;
  const steps = versions.split(':').map(readStep);
  if (steps.length > MAX_STEPS || !steps.every((step) => step !== undefined)) return 'malformed';
  if (steps.at(-1)?.hexLength !== hex.length) return 'malformed';
  return {
    ...slowParts(steps),
    digest: hex.toLowerCase(),
    async derive(password) {
      let input = password;
      for (const step of steps) input = Buffer.from(await step.run(input, Buffer.from(salt)));
      return input.toString();
    },
    blank: () => '0'.repeat(hex.length) + hash.slice(hex.length),
  };
}

const magento2: Scheme = {
  name: 'magento2',
  read: ({ hash }) => (hash.includes(':') ? readChain(hash) : undefined),
};

/** MD5 in the Community Edition, SHA-256 in Enterprise. It looks like Joomla's, so it is opt-in. */
const magento1: Scheme = {
  name: 'magento1',
  needsEntry: true,
  read({ hash }) {
    const [, hex = '', tail = ''] = /^(\w+)(:[^:]{1,64})?$/.exec(hash) ?? [];
    const algorithm = hex.length === 32 ? 'md5' : 'sha256';
    return readHexDigest(algorithm, { hex, tail }, (password) =>
      hexDigest(algorithm, tail.slice(1), password),
    );
  },
};

export const magentoSchemes: Scheme[] = [magento2, magento1];
