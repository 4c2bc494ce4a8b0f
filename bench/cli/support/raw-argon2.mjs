// Computes argon2id hashes at the library's default cost, with every thread always busy.
import { hash } from '@node-rs/argon2';

const options = { memoryCost: 19_456, timeCost: 2, parallelism: 1 };
const rows = Number(process.argv[2]);
await Promise.all(Array.from({ length: rows }, (_, at) => hash(String(at).padStart(32), options)));
