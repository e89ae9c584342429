// Puts a table, and its edges, back as they were at a position. Only what differs is written, so a rewind that was
// cut short goes on from where it stopped when it is asked for again.
import { TABLES, type Table, type TableAddress } from '../../contracts/catalog/entries.js';
import { Refusal } from '../../contracts/errors.js';
import type { Event } from '../../contracts/events/event.js';
import { ALWAYS } from '../../contracts/filters/filter.js';
import { edgeTableOf } from '../../contracts/graphs/edge-table.js';
import type { RowEvent } from '../../contracts/records/events.js';
import { TableRewound } from '../../contracts/undo/events.js';
import { success, type Answer, type Call } from '../../platform/http/route.js';
import { scan, tooManyEvents, type Command, type Deciding, type Decision, type DecisionContext } from '../command.js';
import { writableTable } from '../records/operation.js';
import type { Commands } from '../route.js';
import { tableOfClaim } from '../write-model/claims.js';
import { valuesAt } from './past-values.js';
import { Revival } from './revival.js';

/** Some of the rows of one table that have changed since the position. */
interface Part {
  table: number;
  afterRow: number;
  limit: number;
}

interface Counts {
  restored_count: number;
  deleted_count: number;
}

const NOTHING: Counts = { restored_count: 0, deleted_count: 0 };

export class TableRewind {
  constructor(
    private readonly call: Pick<Call, 'tenant' | 'credential' | 'request'>,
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
    const done = await this.commitParts(await this.rehearseParts());
    return this.finishWith(done);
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
    for (const { id } of tables) yield* this.putBack(revival, { table: id, afterRow: 0, limit });
    return yield* revival.finish(tables);
  }

  /** Checks every part before any is committed. The tables agreed with themselves then, so those references will hold. */
  private async rehearseParts(): Promise<Part[]> {
    const { catalog } = await this.commands.caller();
    const limit = Math.ceil(this.commands.services.settings.limits.commitEvents / 4);
    const ids = this.tables({ catalog }).map(({ id }) => id);
    const parts: Part[] = [];
    for (const table of ids) {
      for (let afterRow: number | undefined = 0; afterRow !== undefined;) {
        const part: Part = { table, afterRow, limit };
        parts.push(part);
        afterRow = await this.submit((context) => this.rehearse(context, part, ids));
      }
    }
    return parts;
  }

  private *rehearse(context: DecisionContext, part: Part, ids: number[]): Deciding<Decision<number | undefined>> {
    const revival = new Revival(context);
    const lastRow = yield* this.putBack(revival, part);
    yield* revival.finish(this.tables(context), (claim) => ids.includes(tableOfClaim(claim)));
    return { events: [], outcome: lastRow };
  }

  /** A part that refers to rows of a later one gets another turn after it. */
  private async commitParts(parts: readonly Part[]): Promise<Counts> {
    let done = NOTHING;
    for (let waiting = parts; waiting.length > 0;) {
      const refused = new Map<Part, Refusal>();
      for (const part of waiting) {
        try {
          done = await this.submit((context) => this.decidePart(context, part, done));
        } catch (error) {
          if (!(error instanceof Refusal)) throw error;
          refused.set(part, error);
        }
      }
      const [first] = refused.values();
      if (first && refused.size === waiting.length) throw stoppedAfter(done, first);
      waiting = [...refused.keys()];
    }
    return done;
  }

  private *decidePart(context: DecisionContext, part: Part, done: Counts): Deciding<Decision<Counts>> {
    const revival = new Revival(context);
    yield* this.putBack(revival, part);
    const events = yield* revival.finish(this.tables(context));
    return { events: events.length > 0 ? [this.rewound(context, false), ...events] : [], outcome: plus(done, events) };
  }

  /** Gives the last row's id if the part was full. */
  private *putBack(revival: Revival, { table: id, afterRow, limit }: Part): Deciding<number | undefined> {
    const { catalog, limits } = revival.draft.context;
    const table = catalog.require(TABLES, id);
    const rows = yield* scan({ table, filter: ALWAYS, afterRow, limit, withDeleted: true, changedAfter: this.asOf });
    if (rows.length === limits.commitEvents) throw tooManyEvents(limits);
    const past = yield* valuesAt(catalog, table, rows, this.asOf);
    for (const row of rows) revival.put(table, row, past.get(row.id));
    return rows[limit - 1]?.id;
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
    const { tenant, credential, request } = this.call;
    const { submit, projected } = this.commands.services;
    const command = { exclusive: true, decide, respond: () => ({}) };
    const { decision, position } = await submit(tenant, {
      command,
      credential,
      adminOnly: true,
      requestId: request.id,
    });
    // Running far ahead of the read models would make the tenant's other writes wait for them.
    await projected(tenant, position);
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
