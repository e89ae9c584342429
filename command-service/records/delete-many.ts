import type { TableAccess } from '../../contracts/access/access.js';
import type { Table } from '../../contracts/catalog/entries.js';
import { invalid } from '../../contracts/errors.js';
import { parseDeleteFilter } from '../../contracts/filters/delete-filter.js';
import { allOf } from '../../contracts/filters/filter.js';
import type { Json } from '../../contracts/json/json.js';
import { accessTo, lookUp, scan, type Deciding, type Decision, type DecisionContext } from '../command.js';
import { withoutHiddenEdges } from '../graphs/edge-access.js';
import { keyClaim, type StoredRow } from '../write-model/claims.js';
import { deleteRows } from './cascade.js';
import { checkRowCount } from './decide-rows.js';
import { checkIntegrity } from './integrity.js';
import { requireSomeRule, type RowName } from './operation.js';
import { keyNamed } from './read-operation.js';
import { allows, whyForbidden } from './row-access.js';
import { RowDraft } from './row-draft.js';

/** Each of these gives the number of rows that it deleted itself. Rows that are absent or hidden are passed over. */
export function* decideDeleteByKeys(
  context: DecisionContext,
  table: Table,
  names: readonly RowName[],
): Deciding<Decision<number>> {
  checkRowCount(names.length, context.limits);
  const access = yield* deleteAccess(table);
  const claims = names.map((name, row) => {
    const key = keyNamed(table, name);
    if (!key) throw invalid([{ row, field: 'ids', message: `is not a key that '${table.name}' can have` }]);
    return keyClaim(table, key);
  });
  yield* lookUp({ holders: claims });
  const draft = new RowDraft(context);
  const found = [...new Set(claims)].flatMap((claim) => draft.holderOf(table, claim) ?? []);
  const visible = found.filter(({ values }) => allows(access, 'read', values));
  return yield* deleteAll(draft, table, access, visible);
}

export function* decideDeleteByFilter(context: DecisionContext, table: Table, json: Json): Deciding<Decision<number>> {
  const { limits } = context;
  const access = yield* deleteAccess(table);
  const asked = parseDeleteFilter(table, json, {
    catalog: context.catalog,
    limits,
    hiddenFields: new Set(access.readableWhen.keys()),
  });
  const rows = yield* scan({ table, filter: allOf([asked, access.rows.read]), limit: limits.commitEvents + 1 });
  return yield* deleteAll(new RowDraft(context), table, access, rows);
}

function* deleteAccess(table: Table): Deciding<TableAccess> {
  const access = yield* accessTo(table);
  requireSomeRule(table, access, 'delete');
  return access;
}

function* deleteAll(
  draft: RowDraft,
  table: Table,
  access: TableAccess,
  found: StoredRow[],
): Deciding<Decision<number>> {
  const rows = yield* withoutHiddenEdges(draft, table, found);
  const states = rows.map(({ values }) => values);
  const refusal = whyForbidden(table, access, 'delete', states);
  if (refusal) throw refusal;
  yield* deleteRows(draft, table, rows);
  yield* checkIntegrity(draft);
  return { events: draft.events, outcome: rows.length };
}
