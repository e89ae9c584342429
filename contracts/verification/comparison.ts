/** How one live read model differs from a replay of the log. */
export interface Difference {
  read_model: string;
  app?: string;
  table?: string;
  /** Null if the whole read model is missing. */
  count: number | null;
  /** Why it could not be compared. */
  error?: string;
  /** `row` is a primary key, a catalog entry or a position. */
  examples: { row: string; problem: 'missing' | 'unexpected' | 'changed' }[];
}

export type Comparison = { position: number; differences: Difference[] } | { failure: string };
