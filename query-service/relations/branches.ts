import { everyRelation, leadingRelation, relationNamed, type Relation } from '../../contracts/catalog/relations.js';
import { badRequest, Refusal } from '../../contracts/errors.js';
import { describeLimit } from '../../contracts/limits.js';
import type { TableView } from '../planning/table-view.js';
import { follow, requireUsable, type Step } from './follow.js';

/** A relation to populate, and what to populate beyond it. */
export interface Branch {
  name: string;
  relation: Relation;
  /** Empty for a built-in target, which also has no view. */
  steps: Step[];
  view?: TableView;
  /** Absent for all of them. */
  fields?: string[];
  branches: Branch[];
}

/** Each branch is a query of its own. */
const MOST_BRANCHES = 100;

export async function planBranches(view: TableView, paths: readonly string[]): Promise<Branch[]> {
  const branches: Branch[] = [];
  for (const path of new Set(paths)) {
    await grow(view, branches, path, 1);
    if (sizeOf(branches) > MOST_BRANCHES) throw badRequest(`'populate' may name at most ${MOST_BRANCHES} relations`);
  }
  return branches;
}

function sizeOf(branches: readonly Branch[]): number {
  return branches.reduce((size, branch) => size + 1 + sizeOf(branch.branches), 0);
}

async function grow(view: TableView, branches: Branch[], path: string, depth: number): Promise<void> {
  const { catalog, settings } = view.reader;
  if (depth > settings.limits.relationDepth) {
    throw badRequest(`'populate' goes deeper at '${path}' than ${describeLimit(settings.limits, 'relationDepth')}`);
  }
  if (path === '*') {
    for (const [name, relation] of everyRelation(catalog, view.table)) {
      await branchFor(view, branches, name, relation).catch(unlessForbidden);
    }
    return;
  }
  const whole = relationNamed(catalog, view.table, path);
  const next = whole ? { relation: whole, head: path, rest: undefined } : leadingRelation(catalog, view.table, path);
  if (!next) throw badRequest(`Unknown relation '${path}' in table '${view.table.name}'`);
  const branch = await branchFor(view, branches, next.head, next.relation);
  if (next.rest === undefined) return;
  if (!branch.view) throw badRequest(`Unknown relation '${next.rest}' in '${next.head}'`);
  await grow(branch.view, branch.branches, next.rest, depth + 1);
}

/** `*` means the relations that the caller may follow. */
function unlessForbidden(error: unknown): void {
  if (!(error instanceof Refusal && error.status === 403)) throw error;
}

async function branchFor(view: TableView, branches: Branch[], name: string, relation: Relation): Promise<Branch> {
  const earlier = branches.find((branch) => branch.name === name);
  if (earlier) return earlier;
  if ('builtIn' in relation) requireUsable(view, relation.key.fields);
  const steps = 'links' in relation ? await follow(view, relation) : [];
  const branch = { name, relation, steps, view: steps.at(-1)?.view, branches: [] };
  branches.push(branch);
  return branch;
}
