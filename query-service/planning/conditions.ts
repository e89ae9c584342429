import { badRequest } from '../../contracts/errors.js';
import { bindClause } from '../../contracts/filters/bind-clause.js';
import { bindClauses, listClauses, type Clause, type Clauses } from '../../contracts/filters/clauses.js';
import { allOf, ALWAYS, NEVER, not, type Filter } from '../../contracts/filters/filter.js';
import { matches } from '../../contracts/filters/matches.js';
import { undeclaredTarget } from '../../contracts/filters/targets.js';
import { whyUnstorable } from '../../contracts/json/storable.js';
import type { Condition, Hop, TextSearch } from '../../storage/row-store.js';
import { BUILT_IN_COLUMNS, visibleBuiltIns } from '../relations/built-ins.js';
import { follow } from '../relations/follow.js';
import { relationNamed, type BuiltInRelation } from '../../contracts/catalog/relations.js';
import type { Names, Trail } from './names.js';
import type { TableView } from './table-view.js';

const LONGEST_SEARCH = 1000;

export interface PlannedFilter {
  filter: Condition;
  /** The search that ranks the rows. */
  rank?: TextSearch;
}

export async function planFilter(names: Names, clauses: Clauses[], search?: string): Promise<PlannedFilter> {
  const tree: Clauses = { kind: 'and', terms: clauses };
  const bound = new Map<Clause, Condition>();
  for (const clause of listClauses(tree, names.view.reader.settings.limits)) {
    bound.set(clause, await conditionOf(clause, await names.trail(clause.name)));
  }
  const searched = search === undefined ? ALWAYS : searchOf(names.view, search);
  const filter = allOf([searched, bindClauses(tree, (clause) => bound.get(clause) ?? NEVER)]);
  return { filter, rank: [searched, ...bound.values()].find((condition) => condition.kind === 'search') };
}

async function conditionOf(clause: Clause, trail: Trail): Promise<Condition> {
  let { condition, trueOfNull } = await lastTest(clause, trail);
  for (const { many, steps } of trail.relations.toReversed()) {
    // A missing parent's fields are null, so what is true of null holds unless there is a parent that fails it.
    trueOfNull &&= !many;
    condition = trueOfNull ? not(related(steps, not(condition))) : related(steps, condition);
  }
  return condition;
}

function related([hop, ...rest]: readonly Hop[], condition: Condition): Condition {
  if (!hop) return condition;
  const filter = allOf([hop.target.filter, related(rest, condition)]);
  return { kind: 'related', from: hop.from, to: hop.to, target: { ...hop.target, filter } };
}

async function lastTest(clause: Clause, trail: Trail): Promise<{ condition: Condition; trueOfNull: boolean }> {
  const { view, last, declared, builtIn } = trail;
  if (clause.operator.test === 'search') return { condition: searchClause(clause, trail), trueOfNull: false };
  const relation = declared || builtIn ? undefined : relationNamed(view.reader.catalog, view.table, last);
  if (relation && 'links' in relation && clause.operator.test === 'null') {
    const wantsNone = matches(bindClause(clause, { operand: { field: 'related' } }), {});
    const any = related(await follow(view, relation), ALWAYS);
    return { condition: wantsNone ? not(any) : any, trueOfNull: wantsNone };
  }
  const condition = builtIn
    ? await builtInTest(view, builtIn, last, clause)
    : bindClause(clause, declared ?? undeclaredTarget(view.table, last));
  return { condition, trueOfNull: matches(condition, {}) };
}

/** Built-in targets are not in a store of rows, so the test is settled here, and becomes a list of keys. */
async function builtInTest(
  view: TableView,
  { builtIn, key }: BuiltInRelation,
  column: string,
  clause: Clause,
): Promise<Filter> {
  if (!BUILT_IN_COLUMNS[builtIn].includes(column)) throw badRequest(`Unknown field '${column}' in '${builtIn}'`);
  const test = bindClause(clause, { operand: { field: column } });
  const trueOfNull = matches(test, {});
  const exceptions = await visibleBuiltIns(view.reader, builtIn, {
    where: (entry) => matches(test, entry) !== trueOfNull,
  });
  const values = exceptions.flatMap((entry) => entry[key.references[0] ?? ''] ?? []);
  const listed: Filter = { kind: 'in', operand: { field: key.fields[0] ?? '' }, values };
  return trueOfNull ? not(listed) : listed;
}

function searchClause({ name, value }: Clause, { view, last, declared, builtIn }: Trail): Condition {
  if (typeof value !== 'string') throw badRequest(`The search in '${name}' must be text`);
  if (!declared && !builtIn && last === 'search_vector') return searchOf(view, value);
  if (declared?.field?.type !== 'string') throw badRequest(`'${name}' is not a string field, so it cannot be searched`);
  const language = view.table.schema.search?.language ?? 'english';
  return searchOf(view, value, { language, fields: [{ field: declared.field.id, weight: 'A' }] });
}

function searchOf(view: TableView, query: string, search = view.table.schema.search): Condition {
  const reason =
    query.length > LONGEST_SEARCH ? `must have at most ${LONGEST_SEARCH} characters` : whyUnstorable(query);
  if (reason) throw badRequest(`A search ${reason}`);
  if (query.trim() === '') return ALWAYS;
  const fields = search?.fields.filter(({ field }) => !view.hidden.has(field)) ?? [];
  return search && fields.length > 0 ? { kind: 'search', search: { ...search, fields }, query } : NEVER;
}
