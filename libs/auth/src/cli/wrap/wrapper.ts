import type { PasswordHasher, StoredPassword } from '../../hashing/index.js';
import type { Progress } from '../terminal/progress.js';
import type { HashRow, HashTable, Swap } from './hash-table.js';

/** A row that changes under us may have become another weak hash, so it gets another look. */
const MAX_PASSES = 3;

export interface WrapperSetup {
  readonly table: HashTable;
  readonly hasher: PasswordHasher;
  readonly progress: Progress;
  readonly batchRows: number;
  /** The characters that the column holds. */
  readonly width: number;
  readonly mayWrap: (stored: StoredPassword) => boolean;
}

/** Keeps no state but its counts: the table itself says which rows are done. */
export class Wrapper {
  wrapped = 0;
  /** In the last pass: rows that changed between the read and the write. */
  changed = 0;
  /** In the last pass: the ids of rows that have no wrapped form, or none that fits. */
  unfit: unknown[] = [];

  constructor(private readonly setup: WrapperSetup) {}

  async run(): Promise<void> {
    for (let pass = 1; pass <= MAX_PASSES; pass++) {
      this.changed = 0;
      this.unfit = [];
      await this.pass();
      if (this.changed === 0) return;
    }
  }

  /** One batch is hashed while the one before is written, so the cores never wait. */
  private async pass(): Promise<void> {
    let earlier: Promise<Swap[]> | undefined;
    for await (const batch of this.batches()) {
      const hashing = this.hash(batch);
      // If a write fails first, nobody waits for this batch.
      hashing.catch(() => undefined);
      if (earlier) await this.write(await earlier);
      earlier = hashing;
    }
    if (earlier) await this.write(await earlier);
  }

  private async *batches(): AsyncGenerator<HashRow[]> {
    const { table, mayWrap, batchRows } = this.setup;
    let batch: HashRow[] = [];
    for await (const row of table.rows()) {
      if (!mayWrap(row.stored) || batch.push(row) < batchRows) continue;
      yield batch;
      batch = [];
    }
    yield batch;
  }

  private async hash(batch: readonly HashRow[]): Promise<Swap[]> {
    const { hasher, width } = this.setup;
    const hashes = await Promise.all(batch.map(({ stored }) => hasher.wrap(stored)));
    return batch.flatMap((row, at) => {
      const next = hashes[at];
      if (next && next.length <= width) return [{ ...row, next }];
      this.unfit.push(row.id);
      return [];
    });
  }

  private async write(swaps: Swap[]): Promise<void> {
    const { table, progress } = this.setup;
    while (swaps.length > 0) {
      const isFirst = this.wrapped === 0;
      const taken = swaps.splice(0, isFirst ? 1 : swaps.length);
      const changes = await (isFirst ? table.swapAndCheck(taken[0]!) : table.swap(taken));
      this.wrapped += changes;
      this.changed += Math.max(0, taken.length - changes);
    }
    progress.update(this.wrapped);
  }
}
