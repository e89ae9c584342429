// Puts a table, and its edges, back as they were at a position. Only what differs is written, so a rewind that was
// cut short goes on from where it stopped when it is asked for again.
import type { Table, TableAddress } from '../../contracts/catalog/entries.js';
import { conflict, Refusal, unavailable } from '../../contracts/errors.js';
import type { Event } from '../../contracts/events/event.js';
import { ALWAYS } from '../../contracts/filters/filter.js';
import { edgeTableOf } from '../../contracts/graphs/edge-table.js';
import type { RowEvent } from '../../contracts/records/events.js';
import { TableRewound } from '../../contracts/undo/events.js';
import { asRefusal } from '../../platform/http/error-answer.js';
import { success, type Answer } from '../../platform/http/route.js';
import { submitStep, type Asker } from '../asker.js';
import {
  lookUp,
  scan,
  tooManyEvents,
  type Command,
  type Deciding,
  type Decision,
  type DecisionContext,
} from '../command.js';
import { writableTable } from '../records/operation.js';
import type { Commands } from '../route.js';
import type { StoredRow } from '../write-model/claims.js';
import { valuesAt } from './past-values.js';
import { Revival } from './revival.js';
import { RewindPlan, type Part } from './rewind-plan.js';
import { moveOf, type RowMove } from './row-move.js';

/** The moves of some of a table's changed rows, and the last row's id if more may follow. */
interface Page {
  moves: RowMove[];
  lastRow: number | undefined;
}

interface Counts {
  restored_count: number;
  deleted_count: number;
}

const NOTHING: Counts = { restored_count: 0, deleted_count: 0 };

export class TableRewind {
  constructor(
    private readonly call: Asker,
    private readonly commands: Commands,
    private readonly address: TableAddress,
    private readonly asOf: number,
  ) {}

  async run(): Promise<Answer> {
    try {
      return await this.finishWith(NOTHING, (context) => this.decideWhole(context));
    } catch (error) {
      if (!(error instanceof Refusal && error.status === 413)) throw error;
    }
    // The rest of each commit is left for what its deletes and undeletes take along.
    const size = Math.ceil(this.commands.services.settings.limits.commitEvents / 4);
    const plan = await this.plan(size);
    const commits = plan.commits(size);
    for (const moves of commits) await this.submit((context) => this.rehearse(context, plan, plan.rowsOf(moves)));
    return this.finishWith(await this.commit(plan, commits));
  }

  private finishWith(done: Counts, decide?: (context: DecisionContext) => Deciding<RowEvent[]>): Promise<Answer> {
    const { asOf } = this;
    const rewound = (context: DecisionContext): Event => this.rewound(context, true);
    return this.commands.execute<Counts & { as_of: number }>({
      exclusive: true,
      *decide(context) {
        const events = decide ? yield* decide(context) : [];
        return { events: [rewound(context), ...events], outcome: { ...plus(done, events), as_of: asOf } };
      },
      respond: ({ outcome }) => ({ body: success('DataTable restored successfully', outcome) }),
    });
  }

  private *decideWhole(context: DecisionContext): Deciding<RowEvent[]> {
    const revival = new Revival(context);
    const tables = this.tables(context);
    const limit = context.limits.commitEvents;
    for (const table of tables) {
      const rows = yield* this.changedRows(table, 0, limit);
      if (rows.length === limit) throw tooManyEvents(context.limits);
      yield* this.putBack(revival, table, rows);
    }
    return yield* revival.finish(tables);
  }

  private async plan(pageSize: number): Promise<RewindPlan> {
    const { catalog } = await this.commands.caller();
    const tables = this.tables({ catalog });
    const plan = new RewindPlan(catalog, tables);
    for (const { id } of tables) {
      for (let afterRow: number | undefined = 0; afterRow !== undefined;) {
        const first: number = afterRow;
        const { moves, lastRow }: Page = await this.submit((context) => this.readPage(context, id, first, pageSize));
        for (const move of moves) plan.add(move);
        afterRow = lastRow;
      }
    }
    return plan;
  }

  private *readPage(context: DecisionContext, id: number, afterRow: number, limit: number): Deciding<Decision<Page>> {
    const table = this.tableWithId(context, id);
    const rows = yield* this.changedRows(table, afterRow, limit);
    const past = yield* valuesAt(context.catalog, table, rows, this.asOf);
    const moves = rows.flatMap((row) => moveOf(context.catalog, table, row, past.get(row.id)) ?? []);
    return { events: [], outcome: { moves, lastRow: rows[limit - 1]?.id } };
  }

  private *rehearse(context: DecisionContext, plan: RewindPlan, part: Part): Deciding<Decision<null>> {
    const vacated = { ...context, rows: plan.vacated(context.rows) };
    const events = yield* this.decidePart(vacated, part, (claim) => plan.promises(claim));
    if (events.length >= context.limits.commitEvents) throw tooManyEvents(context.limits);
    return { events: [], outcome: null };
  }

  private async commit(plan: RewindPlan, commits: readonly Int32Array[]): Promise<Counts> {
    let done = NOTHING;
    try {
      for (const moves of commits) {
        done = await this.submit((context) => this.advance(context, plan.rowsOf(moves), done));
      }
      return done;
    } catch (error) {
      const refusal = asRefusal(error, this.commands.services.settings.limits);
      throw refusal ? stoppedAfter(done, refusal) : error;
    }
  }

  private *advance(context: DecisionContext, part: Part, done: Counts): Deciding<Decision<Counts>> {
    const events = yield* this.decidePart(context, part);
    return { events: events.length > 0 ? [this.rewound(context, false), ...events] : [], outcome: plus(done, events) };
  }

  private *decidePart(
    context: DecisionContext,
    part: Part,
    promised?: (claim: string) => boolean,
  ): Deciding<RowEvent[]> {
    const revival = new Revival(context);
    yield* lookUp({ rows: part });
    for (const id of new Set(part.map(([table]) => table))) {
      const rows = part.flatMap(([table, row]) => (table === id ? context.rows.row(table, row) : []));
      yield* this.putBack(revival, this.tableWithId(context, id), rows);
    }
    return yield* revival.finish(this.tables(context), promised);
  }

  private changedRows(table: Table, afterRow: number, limit: number): Deciding<StoredRow[]> {
    return scan({ table, filter: ALWAYS, afterRow, limit, withDeleted: true, changedAfter: this.asOf });
  }

  private *putBack(revival: Revival, table: Table, rows: readonly StoredRow[]): Deciding<void> {
    const past = yield* valuesAt(revival.draft.context.catalog, table, rows, this.asOf);
    for (const row of rows) revival.put(table, row, past.get(row.id));
  }

  private tableWithId(context: DecisionContext, id: number): Table {
    const table = this.tables(context).find((other) => other.id === id);
    if (!table) throw conflict(`DataTable '${this.address.table}' was replaced, or lost its edges, during the restore`);
    return table;
  }

  private tables({ catalog }: Pick<DecisionContext, 'catalog'>): [Table, ...Table[]] {
    const table = writableTable(catalog, this.address);
    const edges = edgeTableOf(catalog, table);
    return edges ? [table, edges] : [table];
  }

  private rewound(context: DecisionContext, finished: boolean): Event {
    return TableRewound.of({ table: this.tables(context)[0].id, asOf: this.asOf, finished });
  }

  private async submit<Outcome>(decide: Command<Outcome>['decide']): Promise<Outcome> {
    const { call } = this;
    const { services } = this.commands;
    if (services.stopping.aborted) throw unavailable('The server is stopping');
    const { decision, position } = await submitStep(services, call, { exclusive: true, decide }, { adminOnly: true });
    // Running far ahead of the read models would make the tenant's other writes wait for them.
    await services.projected(call.tenant, position);
    return decision.outcome;
  }
}

function plus(done: Counts, events: readonly RowEvent[]): Counts {
  const restored = events.filter(({ values }) => values).length;
  return {
    restored_count: done.restored_count + restored,
    deleted_count: done.deleted_count + events.length - restored,
  };
}

function stoppedAfter(done: Counts, { status, code, message, details }: Refusal): Refusal {
  const reached = `${done.restored_count} rows were restored and ${done.deleted_count} deleted`;
  return new Refusal(status, code, `Stopped after ${reached}; ask again to go on. ${message}`, {
    ...details,
    body: { data: done },
  });
}
