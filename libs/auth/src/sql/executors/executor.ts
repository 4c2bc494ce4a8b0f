import type { Row } from '../dialect.js';

export interface Outcome {
  readonly rows: Row[];
  /** The rows that a write matched. */
  readonly changes: number;
  /** MySQL only. */
  readonly insertId?: number | string;
}

export type Executor = (sql: string, parameters: readonly unknown[]) => Promise<Outcome>;
