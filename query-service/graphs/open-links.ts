import { badRequest } from '../../contracts/errors.js';
import { edgeTableOf } from '../../contracts/graphs/edge-table.js';
import { graphOf, inverseOf } from '../../contracts/schema/graph.js';
import { openTable, type TableView } from '../planning/table-view.js';
import { requireUsable } from '../relations/follow.js';
import { EdgeLinks } from './edge-links.js';
import { KeyLinks, PARENT } from './key-links.js';
import type { Labels, Links } from './links.js';

/** `wanted` narrows the types of edge, unless it is empty. */
export async function openLinks(view: TableView, wanted: readonly string[]): Promise<Links> {
  const { reader, table, moment } = view;
  const graph = graphOf(table.schema);
  const edges = graph && edgeTableOf(reader.catalog, table);
  if (graph && edges) {
    const types = graph.types.length > 0 ? graph.types : wanted.map((name) => ({ name, inverse: inverseOf(name) }));
    const edgeView = await openTable(reader, edges, { asOf: moment.asOf });
    return new EdgeLinks(view, select(types, wanted), edgeView, wanted);
  }
  const [key, another] = table.schema.foreignKeys.filter((candidate) => candidate.table === table.id);
  if (!key || another) {
    throw badRequest(
      `Table '${table.name}' cannot be traversed: it needs 'hierarchy', 'graph' or exactly one foreign key to itself`,
    );
  }
  requireUsable(view, [...key.fields, ...key.references]);
  return new KeyLinks(view, select([PARENT], wanted), key);
}

function select(types: readonly Labels[], wanted: readonly string[]): readonly Labels[] {
  const names = types.map(({ name }) => name);
  const unknown = wanted.find((name) => !names.includes(name));
  if (unknown !== undefined) throw badRequest(`Unknown relationship type '${unknown}'. Use ${names.join(', ')}`);
  return wanted.length === 0 ? types : types.filter(({ name }) => wanted.includes(name));
}
