import type { Cells, Statement } from './pipeline.js';

const MOST_IN_ONE_TRIP = 64;

interface Passenger {
  statement: Statement;
  resolve: (rows: Cells[]) => void;
  reject: (error: unknown) => void;
}

/** Sends the statements of one turn of the event loop together. Waking a backend costs more than an index probe. */
export class SharedTrips {
  private waiting: Passenger[] = [];

  constructor(private readonly runAll: (statements: readonly Statement[]) => Promise<Cells[][]>) {}

  run(statement: Statement): Promise<Cells[]> {
    return new Promise((resolve, reject) => {
      if (this.waiting.push({ statement, resolve, reject }) === 1) setImmediate(() => this.depart());
    });
  }

  private depart(): void {
    const { waiting } = this;
    this.waiting = [];
    while (waiting.length > 0) void this.send(waiting.splice(0, MOST_IN_ONE_TRIP));
  }

  private async send(passengers: readonly Passenger[]): Promise<void> {
    try {
      const results = await this.runAll(passengers.map(({ statement }) => statement));
      passengers.forEach(({ resolve }, index) => resolve(results[index] ?? []));
    } catch (error) {
      // One statement's error fails them all, so each goes again alone to get its own answer.
      if (passengers.length === 1) passengers[0]?.reject(error);
      else for (const passenger of passengers) void this.send([passenger]);
    }
  }
}
