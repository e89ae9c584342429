// What each row of an answer holds: which fields, which related rows, and what the caller may do with it.
import { ROW_ACTIONS, type RowAction } from '../../contracts/access/access.js';
import { keepsUndeclaredFields } from '../../contracts/catalog/entries.js';
import { badRequest } from '../../contracts/errors.js';
import { matches } from '../../contracts/filters/matches.js';
import { splitsOf, unknownField } from '../../contracts/filters/targets.js';
import type { JsonObject } from '../../contracts/json/json.js';
import { presentValue } from '../../contracts/records/present-row.js';
import { fieldNamed, type Field } from '../../contracts/schema/table-schema.js';
import type { FoundRow } from '../../storage/row-store.js';
import { rankKey } from '../planning/ordering.js';
import type { ReadParameters } from '../planning/parameters.js';
import type { TableView } from '../planning/table-view.js';
import { planBranches, type Branch } from '../relations/branches.js';
import { pick, populate } from '../relations/populate.js';

const DELETED_AT: Field = { id: '', name: '_deleted_at', type: 'datetime', options: {} };

export interface Shape {
  view: TableView;
  /** Absent for all of them. */
  fields?: string[];
  branches: Branch[];
  actions: RowAction[];
}

export async function planShape(view: TableView, parameters: ReadParameters): Promise<Shape> {
  const actions = parameters.list('allowed_actions').map((name) => {
    const action = ROW_ACTIONS.find((known) => known === name);
    if (!action) throw badRequest(`Unknown action '${name}' in 'allowed_actions'. Use ${ROW_ACTIONS.join(', ')}`);
    return action;
  });
  const shape = {
    view,
    branches: await planBranches(view, parameters.list('populate')),
    actions: [...new Set(actions)],
  };
  const fields = parameters.list('fields');
  if (!fields.includes('*')) for (const name of new Set(fields)) keepField(shape, name);
  return shape;
}

/** `author.name` picks from a populated relation. Relations and the keys that Varve adds are there in any case. */
function keepField(level: Pick<Branch, 'view' | 'fields' | 'branches'>, name: string): void {
  const branchNamed = (head: string): Branch | undefined => level.branches.find((branch) => branch.name === head);
  const table = level.view?.table;
  if (table && !fieldNamed(table.schema, name) && !branchNamed(name)) {
    for (const [head, rest] of splitsOf(name)) {
      const branch = branchNamed(head);
      if (!branch) continue;
      keepField(branch, rest);
      return;
    }
    const isAdded = [rankKey(table.schema), DELETED_AT.name, '_allowed_actions'].includes(name);
    if (!isAdded && (!keepsUndeclaredFields(table) || name.includes('.'))) throw unknownField(table, name);
  }
  (level.fields ??= []).push(name);
}

/** One object for each row, in order. The round trips depend on the relations, not on the number of rows. */
export async function presentRows(shape: Shape, rows: readonly FoundRow[]): Promise<JsonObject[]> {
  const { view, fields, branches, actions } = shape;
  const parents = rows.map((row) => ({ values: row.values, object: pick(view.present(row.values), fields) }));
  if (branches.length > 0) await populate(view.reader, branches, parents);
  return parents.map(({ values, object }, index) => {
    const { rank, deletedAt = null } = rows[index] ?? {};
    if (rank !== undefined) object[rankKey(view.table.schema)] = rank;
    if (view.moment.includeDeleted) object[DELETED_AT.name] = deletedAt && presentValue(DELETED_AT, deletedAt);
    if (actions.length > 0) object._allowed_actions = actions.filter((name) => matches(view.access.rows[name], values));
    return object;
  });
}
