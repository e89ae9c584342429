import { LRUCache } from 'lru-cache';
import type { Cells, Statement } from './pipeline.js';

const MOST_IN_ONE_TRIP = 64;
/** This many leave without waiting for the turn to end, so that PostgreSQL works while the rest are planned. */
const ENOUGH_ALIKE = 8;
/** A trip's statements run one after another, so it takes only as many as are expected to fit in this time. */
const TRIP_MS = 4;
/** One that turns out slow is stopped and sent again alone, so that it does not hold up the others. */
const CUT_SHORT: Statement = { text: `SELECT set_config('statement_timeout', '100ms', true)`, prepare: true };
/** By the server's clock, which leaves out the wait for a connection and for the event loop. */
const ELAPSED_MS: Statement = { text: `SELECT date_part('epoch', clock_timestamp() - now()) * 1000`, prepare: true };

interface Passenger {
  statement: Statement;
  allowed: number | undefined;
  resolve: (rows: Cells[]) => void;
  reject: (error: unknown) => void;
}

/**
 * Sends the reads of one turn of the event loop together, because waking a backend costs more than a short query.
 * Index probes all share. Any other shares only with its own text, so within its tenant, and only while that is quick.
 */
export class SharedTrips {
  private probes: Passenger[] = [];
  private byText = new Map<string, Passenger[]>();
  private readonly expectedMs = new LRUCache<string, number>({
    maxSize: 2_000_000,
    sizeCalculation: (_ms, text) => text.length,
  });

  constructor(private readonly runAll: (statements: readonly Statement[]) => Promise<Cells[][]>) {}

  run(statement: Statement): Promise<Cells[]> {
    return new Promise((resolve, reject) => {
      if (this.probes.length === 0 && this.byText.size === 0) setImmediate(() => this.depart());
      const waiting = statement.shares === 'as a probe' ? this.probes : (this.byText.get(statement.text) ?? []);
      waiting.push({ statement, allowed: statement.allowance?.left, resolve, reject });
      if (waiting === this.probes) return;
      this.byText.set(statement.text, waiting);
      if (waiting.length >= ENOUGH_ALIKE) this.sendAlike(statement.text, waiting);
    });
  }

  private depart(): void {
    const { probes, byText } = this;
    this.probes = [];
    this.byText = new Map();
    while (probes.length > 0) void this.send(probes.splice(0, MOST_IN_ONE_TRIP));
    for (const [text, waiting] of byText) this.sendAlike(text, waiting);
  }

  private sendAlike(text: string, waiting: Passenger[]): void {
    const timed = waiting.length > 1 ? text : undefined;
    const seats = Math.max(1, Math.floor(TRIP_MS / (this.expectedMs.get(text) ?? TRIP_MS)));
    while (waiting.length > 0) void this.send(waiting.splice(0, seats), timed);
  }

  /** `timed` is the text whose speed the trip is to find out. */
  private async send(passengers: readonly Passenger[], timed?: string): Promise<void> {
    // A probe can be slow too: it waits while its table is altered, which must not stop those of other tables.
    const mayHoldUp = passengers.some(
      ({ statement }, index) => index > 0 && (timed !== undefined || statement.text !== passengers[0]?.statement.text),
    );
    const before = mayHoldUp ? [CUT_SHORT] : [];
    const after = timed === undefined ? [] : [ELAPSED_MS];
    try {
      const results = await this.runAll([...before, ...passengers.map(({ statement }) => statement), ...after]);
      if (timed !== undefined) this.expectedMs.set(timed, Number(results.at(-1)?.[0]?.[0]) / passengers.length);
      passengers.forEach(({ resolve }, index) => resolve(results[before.length + index] ?? []));
    } catch (error) {
      if (timed !== undefined) this.expectedMs.delete(timed);
      // One statement's error fails them all, so each goes again alone to get its own answer.
      if (passengers.length === 1) passengers[0]?.reject(error);
      else for (const passenger of passengers) void this.send([afresh(passenger)]);
    }
  }
}

/** The rows of a failed trip do not count against the allowance. */
function afresh(passenger: Passenger): Passenger {
  const { statement, allowed = 0 } = passenger;
  if (statement.allowance) statement.allowance.left = allowed;
  return passenger;
}
