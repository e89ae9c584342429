import type { TableRelation } from '../../contracts/catalog/relations.js';
import { usable } from '../../contracts/filters/targets.js';
import { fieldById, type FieldId } from '../../contracts/schema/table-schema.js';
import type { Hop } from '../../storage/row-store.js';
import { openTable, type TableView } from '../planning/table-view.js';

export interface Step extends Hop {
  view: TableView;
}

const followed = new WeakMap<TableView, Map<TableRelation, Promise<Step[]>>>();

/** Opens each table along a relation, under its own policy. The same steps come back, so that a join is made once. */
export function follow(view: TableView, relation: TableRelation): Promise<Step[]> {
  const byRelation = followed.get(view) ?? new Map<TableRelation, Promise<Step[]>>();
  const steps = byRelation.get(relation) ?? openSteps(view, relation);
  followed.set(view, byRelation.set(relation, steps));
  return steps;
}

async function openSteps(start: TableView, { links }: TableRelation): Promise<Step[]> {
  const steps: Step[] = [];
  for (const { from, to, table } of links) {
    requireUsable(steps.at(-1)?.view ?? start, from);
    const view = await openTable(start.reader, table, { asOf: start.moment.asOf });
    requireUsable(view, to);
    steps.push({ from, to, target: view.rows(), view });
  }
  return steps;
}

/** A related row would give away the key that leads to it. */
export function requireUsable({ table, hidden }: TableView, fields: readonly FieldId[]): void {
  for (const id of fields) usable(fieldById(table.schema, id), hidden);
}
