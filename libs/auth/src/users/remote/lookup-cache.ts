import { LRUCache } from 'lru-cache';
import { integer } from '../../support/options.js';
import { SingleFlight } from './single-flight.js';
import type { PackedUser } from './user-data.js';

/** Bounds the memory where users are large. */
const MAX_CHARACTERS = 32 * 1024 * 1024;

export interface CacheOptions {
  /** How long a look-up is reused, and so how long a disabled user stays in. Default: 0. */
  cacheSeconds?: number;
  /** How many look-ups each instance keeps. Default: 10,000. */
  cacheSize?: number;
}

export const cacheRules = { cacheSeconds: integer(0, 86_400), cacheSize: integer(1, 1_000_000) };

/** Recent look-ups. A no is never kept: it would end the user's next login too. */
export class LookupCache<User extends PackedUser = PackedUser> {
  private readonly entries: LRUCache<string, { user: User; askedAt: number }>;
  private readonly flights = new SingleFlight<User | null>();
  private readonly maxAgeMs: number;

  constructor(
    { cacheSeconds = 0, cacheSize = 10_000 }: CacheOptions,
    private readonly now: () => number,
  ) {
    this.maxAgeMs = cacheSeconds * 1000;
    this.entries = new LRUCache({
      max: cacheSize,
      maxSize: MAX_CHARACTERS,
      sizeCalculation: ({ user }) => user.json.length,
    });
  }

  async get(key: string, lookUp: () => Promise<User | null>): Promise<User | null> {
    const askedAt = this.now();
    const entry = this.entries.get(key);
    const age = entry ? askedAt - entry.askedAt : -1;
    if (entry && age >= 0 && age < this.maxAgeMs) return entry.user;
    return this.flights.run(key, async () => {
      const user = await lookUp();
      if (user && this.maxAgeMs > 0) this.entries.set(key, { user, askedAt });
      else this.entries.delete(key);
      return user;
    });
  }

  forget(key: string): void {
    this.entries.delete(key);
  }
}
