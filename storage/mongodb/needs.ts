import type { Table } from '../../contracts/catalog/entries.js';
import { sameJson, type Json } from '../../contracts/json/json.js';
import type { Condition, GroupPlan, RowPlan, RowSet, Term, TextSearch } from '../row-store.js';

/** The tables and the searches of a plan, which must be looked up before it can be compiled. */
export class Needs {
  readonly tables = new Set<Table>();
  readonly searches = new Set<TextSearch>();
  /** MongoDB holds only the current rows of its own tables, and only the words of their search fields. */
  fitsMongo = true;

  constructor(plan: Pick<RowPlan, 'rows'> & (Partial<RowPlan> | GroupPlan)) {
    const { table } = plan.rows;
    this.addRows(plan.rows);
    if ('keys' in plan) {
      for (const { term } of [...plan.keys, ...plan.measures]) if (term) this.addTerm(term);
      return;
    }
    if (plan.rank) this.addSearch(plan.rank, table);
    for (const { by } of plan.order ?? []) {
      if ('via' in by) this.addTerm(by);
      else this.addSearch(by, table);
    }
  }

  private addRows({ table, filter, asOf, deleted }: RowSet): void {
    this.tables.add(table);
    this.fitsMongo &&= table.provider === 'mongodb' && asOf === undefined && !deleted;
    if (this.fitsMongo) this.addFilter(filter, table);
  }

  private addFilter(filter: Condition, table: Table): void {
    if ('terms' in filter) for (const term of filter.terms) this.addFilter(term, table);
    else if (filter.kind === 'not') this.addFilter(filter.term, table);
    else if (filter.kind === 'related') this.addRows(filter.target);
    else if (filter.kind === 'search') this.addSearch(filter, table);
  }

  private addTerm({ via }: Term): void {
    for (const { target } of via) this.addRows(target);
  }

  private addSearch(test: TextSearch, { schema }: Table): void {
    this.searches.add(test);
    this.fitsMongo &&= sameJson(test.search as unknown as Json, schema.search as unknown as Json);
  }
}
