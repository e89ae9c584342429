import { readFileSync } from 'node:fs';
import pg from 'pg';
import { adminOf, Api, ok } from '../test/support/api.js';
import { startVarve, type StartOptions, type Varve } from '../test/support/varve-process.js';

/** Each file in `scenarios/` exports one as `scenario`, and is named on the command line by its file name. */
export type Scenario = (bench: Bench) => Promise<void>;

/** A target for the ratio of Varve's figure to the reference, or for the figure itself when there is none. */
export type Target = { atLeast: number } | { atMost: number; plus?: number };

export interface Result {
  work: string;
  unit: string;
  varve: readonly number[];
  reference?: readonly number[];
  target?: Target;
}

export interface Server extends Varve {
  admin: Api;
  /** A session on the same PostgreSQL, for reference figures. */
  sql: pg.Client;
}

const SIDES = ['reference', 'varve'] as const;
const CALLS_IN_A_TURN = 50;

export class Bench {
  readonly results: Result[] = [];
  private readonly sessions: pg.Client[] = [];

  /** `scale` below 1 shrinks sizes and times, for trying a scenario out. */
  constructor(
    readonly scale: number,
    readonly rounds: number,
    private readonly onResult: (result: Result) => void,
  ) {}

  scaled(size: number): number {
    return Math.max(1, Math.round(size * this.scale));
  }

  /** A Varve of its own, with its defaults but for the rate limits. It is stopped after the scenario. */
  async server(options?: StartOptions, signedIn?: Api): Promise<Server> {
    const varve = await startVarve(options);
    const sql = new pg.Client(varve.postgresUrl);
    sql.on('error', () => undefined);
    await sql.connect();
    this.sessions.push(sql);
    return { ...varve, sql, admin: signedIn ? new Api(varve.url, signedIn.headers) : await adminOf(varve) };
  }

  report(result: Result): void {
    this.results.push(result);
    this.onResult(result);
  }

  /** Takes the two measurements in turn, several times. The first rounds only warm up. */
  async compare(
    result: Omit<Result, 'varve' | 'reference'>,
    measure: { varve: () => Promise<number>; reference: () => Promise<number> },
    { warmUps = 1, rounds = this.rounds } = {},
  ): Promise<Record<(typeof SIDES)[number], number[]>> {
    const varve: number[] = [];
    const reference: number[] = [];
    for (let round = 0; round < warmUps + rounds; round++) {
      reference.push(await measure.reference());
      varve.push(await measure.varve());
    }
    const figures = { varve: varve.slice(warmUps), reference: reference.slice(warmUps) };
    this.report({ ...result, ...figures });
    return figures;
  }

  /** The median time of one call of each. They take short turns, so a change in the machine's speed falls on both. */
  async compareCalls(
    result: Omit<Result, 'varve' | 'reference' | 'unit'>,
    calls: number,
    call: { varve: (index: number) => Promise<unknown>; reference: (index: number) => Promise<unknown> },
  ): Promise<void> {
    const medians = { varve: [] as number[], reference: [] as number[] };
    for (let round = 0; round <= this.rounds; round++) {
      const times = { varve: [] as number[], reference: [] as number[] };
      for (let first = 0; first < calls; first += CALLS_IN_A_TURN) {
        for (const side of SIDES) {
          for (let index = first; index < Math.min(calls, first + CALLS_IN_A_TURN); index++) {
            times[side].push(await milliseconds(() => call[side](index)));
          }
        }
      }
      if (round > 0) for (const side of SIDES) medians[side].push(quantile(times[side], 0.5));
    }
    this.report({ ...result, unit: 'ms', ...medians });
  }

  async closeSessions(): Promise<void> {
    await Promise.all(this.sessions.splice(0).map((session) => session.end()));
  }
}

export async function milliseconds(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

export function quantile(samples: readonly number[], fraction: number): number {
  const sorted = samples.toSorted((left, right) => left - right);
  return sorted[Math.min(sorted.length - 1, Math.floor(sorted.length * fraction))] ?? NaN;
}

/** A process's resident memory in MB, now or at its highest. Linux only. */
export function memoryOf(pid: number, when: 'now' | 'peak' = 'now'): number {
  const field = when === 'now' ? 'VmRSS' : 'VmHWM';
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) / 1024;
}

/** Creates rows `from` up to but not including `to`, two requests at a time. */
export async function fill(rows: Api, from: number, to: number, make: (index: number) => object): Promise<void> {
  let next = from;
  const send = async (): Promise<void> => {
    while (next < to) {
      const first = next;
      next = Math.min(to, first + 2500);
      await ok(
        rows.post(
          '',
          Array.from({ length: next - first }, (_, offset) => make(first + offset)),
        ),
      );
    }
  };
  await Promise.all([send(), send()]);
}
