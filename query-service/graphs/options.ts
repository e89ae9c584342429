import { badRequest } from '../../contracts/errors.js';
import { fieldNamed } from '../../contracts/schema/table-schema.js';
import type { Read } from '../planning/begin-read.js';
import { AGGREGATE_OPTIONS, GRAPH_OPTIONS, type ReadParameters } from '../planning/parameters.js';
import type { Direction } from './links.js';

const DIRECTIONS = { descendants: ['down'], ancestors: ['up'], both: ['up', 'down'] } as const;

export interface TraversalOptions {
  format: 'flat' | 'tree' | 'graph';
  /** Empty unless `include` is given. */
  directions: readonly Direction[];
  depth: number;
  depthFirst: boolean;
  types: string[];
}

export function asksForTraversal({ view, parameters }: Read): boolean {
  if (parameters.has('include') || (parameters.text('format') ?? 'flat') !== 'flat') return true;
  // Meant as a filter, it would otherwise be passed over in silence.
  const name = GRAPH_OPTIONS.find((option) => parameters.has(option) && fieldNamed(view.table.schema, option));
  if (name) throw badRequest(`'${name}' is a parameter of traversals. To filter by the field, use '${name}__eq'`);
  return false;
}

export function traversalOptions({ view, parameters }: Read): TraversalOptions {
  const excluded =
    AGGREGATE_OPTIONS.find((name) => parameters.has(name)) ?? (view.moment.includeDeleted && 'include_deleted');
  if (excluded) throw badRequest(`A traversal cannot be combined with '${excluded}'`);
  const deepest = view.reader.settings.VARVE_GRAPH_MAX_DEPTH;
  const depth = parameters.integer('depth', 0) ?? deepest;
  if (depth > deepest)
    throw badRequest(`A 'depth' of ${depth} is more than the limit of ${deepest} (VARVE_GRAPH_MAX_DEPTH)`);
  const include = choice(parameters, 'include', ['descendants', 'ancestors', 'both']);
  return {
    format: choice(parameters, 'format', ['flat', 'tree', 'graph']) ?? 'flat',
    directions: include ? DIRECTIONS[include] : [],
    depth,
    depthFirst: choice(parameters, 'algorithm', ['bfs', 'dfs']) === 'dfs',
    types: [...new Set([...parameters.list('graph_types'), ...parameters.list('relationship_type')])],
  };
}

function choice<const Choice extends string>(
  parameters: ReadParameters,
  name: string,
  choices: Choice[],
): Choice | undefined {
  const text = parameters.text(name);
  const chosen = choices.find((candidate) => candidate === text);
  if (text !== undefined && !chosen) throw badRequest(`'${name}' must be one of ${choices.join(', ')}, not '${text}'`);
  return chosen;
}
