import { badRequest } from '../../contracts/errors.js';
import { bindClause } from '../../contracts/filters/bind-clause.js';
import { listClauses, type Clause } from '../../contracts/filters/clauses.js';
import { allOf, type Filter } from '../../contracts/filters/filter.js';
import type { FieldId } from '../../contracts/schema/table-schema.js';
import type { GroupKey, GroupPlan, Slice } from '../../storage/row-store.js';
import type { Names } from '../planning/names.js';
import { sortKeys } from '../planning/ordering.js';
import type { ReadParameters } from '../planning/parameters.js';
import { planBranches, type Branch } from '../relations/branches.js';
import { Outputs, type Output } from './outputs.js';
import { parseHaving } from './syntax.js';

export interface GroupShape {
  outputs: Output[];
  branches: Branch[];
  /** For each of the table's fields that is grouped by as it is, the output that holds it. */
  grouped: Map<FieldId, FieldId>;
}

export async function planGroups(
  names: Names,
  parameters: ReadParameters,
): Promise<{ plan: Omit<GroupPlan, 'rows' | keyof Slice>; shape: GroupShape }> {
  if (parameters.has('allowed_actions')) throw badRequest(`'allowed_actions' is about rows, so groups do not take it`);
  const outputs = new Outputs(names);
  for (const text of parameters.list('_group_by')) await outputs.addKey(text);
  await outputs.addMeasures(parameters.list('_aggregate'));
  if (outputs.shown.length === 0) throw badRequest(`'_having' needs an '_aggregate' or a '_group_by'`);

  const having = await planHaving(names, outputs, parameters.list('_having'));
  const order: GroupPlan['order'] = [];
  for (const { name, descending } of sortKeys(parameters)) {
    order.push({ output: (await outputs.named(name, 'ordering')).field, descending });
  }
  const { keys, measures } = outputs;
  order.push(...keys.map(({ output }) => ({ output, descending: false })));

  const grouped = plainKeys(keys);
  const branches = await groupBranches(names, parameters.list('populate'), grouped);
  const shown = chosen(outputs.shown, parameters.list('fields'));
  return { plan: { keys, measures, having, order }, shape: { outputs: shown, branches, grouped } };
}

async function planHaving({ view }: Names, outputs: Outputs, texts: readonly string[]): Promise<Filter> {
  const terms = texts.map(parseHaving).map(({ subject, operator, value }): Clause => {
    return { kind: 'clause', name: subject, operator, value, untyped: true };
  });
  const tests: Filter[] = [];
  for (const clause of listClauses({ kind: 'and', terms }, view.reader.settings.limits)) {
    const { field } = await outputs.named(clause.name, '_having');
    tests.push(bindClause(clause, { operand: { field: field.id }, field }));
  }
  return allOf(tests);
}

function plainKeys(keys: readonly GroupKey[]): Map<FieldId, FieldId> {
  const plain = keys.filter(({ term, bucket }) => term.via.length === 0 && !term.operand.path && !bucket);
  return new Map(plain.map(({ term, output }) => [term.operand.field, output.id]));
}

async function groupBranches(
  { view }: Names,
  paths: readonly string[],
  grouped: GroupShape['grouped'],
): Promise<Branch[]> {
  const isGrouped = ({ relation }: Branch): boolean =>
    ('key' in relation ? relation.key.fields : (relation.links[0]?.from ?? [])).every((field) => grouped.has(field));
  const named = await planBranches(
    view,
    paths.filter((path) => path !== '*'),
  );
  const stray = named.find((branch) => !isGrouped(branch));
  if (stray) throw badRequest(`To populate '${stray.name}' in groups, put its key in '_group_by'`);
  return paths.includes('*') ? (await planBranches(view, paths)).filter(isGrouped) : named;
}

function chosen(outputs: Output[], names: readonly string[]): Output[] {
  if (names.length === 0 || names.includes('*')) return outputs;
  const stray = names.find((name) => !outputs.some(({ field }) => field.name === name));
  if (stray !== undefined) throw badRequest(`'${stray}' in 'fields' is neither a group nor an aggregate of this query`);
  return outputs.filter(({ field }) => names.includes(field.name));
}
