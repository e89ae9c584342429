import { badRequest, messageOf } from '../../contracts/errors.js';
import { parseJson } from '../../contracts/json/json.js';
import type { Limits } from '../../contracts/limits.js';
import type { Values } from '../../contracts/records/row.js';
import { sqlState, type Sql } from '../../platform/postgres/database.js';
import type { Cells, Statement } from '../../platform/postgres/pipeline.js';
import { AnswerTooLarge } from '../answer-too-large.js';
import type { ArcPlan, Found, FoundArc, FoundRow, GroupPlan, RowPlan, RowStore } from '../row-store.js';
import { findArcs } from './arcs-sql.js';
import { storedDatetime, valuesOfColumns } from './cells.js';
import { groupsStatement } from './groups-sql.js';
import type { Layout } from './layout.js';
import { countStatement, rowsStatement } from './rows-sql.js';

const INVALID_PARAMETER = '22023';
const PROGRAM_LIMIT_CLASS = '54';
/** Each connection keeps many plans, so a huge one is not kept. */
const LONGEST_PREPARED = 4000;

/** Answers any plan, on tables of any provider, in one statement. Only a page past the end takes another. */
export class PostgresRowStore implements RowStore {
  constructor(
    private readonly database: Sql,
    private readonly layout: Layout,
    private readonly limits: Limits,
  ) {}

  async rows(plan: RowPlan): Promise<Found<FoundRow>> {
    if (plan.limit === 0) return { items: [], total: plan.count ? await this.count(plan) : undefined };
    const { statement, form } = rowsStatement(this.layout, plan);
    const found = await this.run(statement, plan.byKey ? 'as a probe' : 'if quick');
    const { fields } = plan.rows.table.schema;
    const items = found.map((cells) => {
      let index = form === 'columns' ? fields.length : 1;
      const values = form === 'columns' ? valuesOfColumns(fields, cells) : (parseJson(cells[0] ?? '{}') as Values);
      const row: FoundRow = { id: Number(cells[index++]), version: Number(cells[index++]), values };
      const deletedAt = plan.rows.deleted && cells[index++];
      if (deletedAt) row.deletedAt = storedDatetime(deletedAt);
      if (plan.rank) row.rank = Number(cells[index]);
      return row;
    });
    if (!plan.count) return { items };
    const mayBePastTheEnd = found.length === 0 && (plan.offset > 0 || plan.after);
    return { items, total: mayBePastTheEnd ? await this.count(plan) : totalIn(found) };
  }

  async groups(plan: GroupPlan): Promise<Found<Values>> {
    const { statement, columns } = groupsStatement(this.layout, plan);
    const found = await this.run(statement);
    const items = found.map((cells) => valuesOfColumns(columns, cells));
    if (!plan.count) return { items };
    if (found.length > 0 || (plan.offset === 0 && plan.limit > 0)) return { items, total: totalIn(found) };
    return { items, total: (await this.groups({ ...plan, order: [], offset: 0, limit: 1 })).total };
  }

  arcs(plan: ArcPlan): Promise<FoundArc[]> {
    return findArcs(this.database, this.layout, plan);
  }

  private async count({ rows }: RowPlan): Promise<number> {
    return totalIn(await this.run(countStatement(this.layout, rows)));
  }

  private async run({ text, values }: Statement, shares: Statement['shares'] = 'if quick'): Promise<Cells[]> {
    const allowance = { left: this.limits.answerBytes };
    try {
      const prepare = text.length <= LONGEST_PREPARED;
      const found = await this.database.run({ text, values, prepare, shares: prepare ? shares : undefined, allowance });
      if (allowance.left < 0) throw new AnswerTooLarge(this.limits);
      return found;
    } catch (error) {
      // Such as a time zone that only Node knows, or an `array_agg` of more than 256 MB.
      const state = sqlState(error);
      if (state !== INVALID_PARAMETER && !state?.startsWith(PROGRAM_LIMIT_CLASS)) throw error;
      throw badRequest(`The database cannot run this query: ${messageOf(error)}`);
    }
  }
}

function totalIn(found: readonly Cells[]): number {
  return Number(found[0]?.at(-1) ?? 0);
}
