// An edge table is made, renamed and deleted with the table of its nodes.
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { findTable, TABLES, type Table } from '../../contracts/catalog/entries.js';
import { TableCreated, TableMaterialized } from '../../contracts/catalog/events.js';
import { conflict } from '../../contracts/errors.js';
import { edgeDescriptor, edgeTableName, edgeTableOf } from '../../contracts/graphs/edge-table.js';
import { DEFAULT_LIMITS } from '../../contracts/limits.js';
import { graphOf } from '../../contracts/schema/graph.js';
import { sameIds } from '../../contracts/schema/resolution.js';
import { resolveSchema } from '../../contracts/schema/resolve-schema.js';
import type { TableSchema } from '../../contracts/schema/table-schema.js';
import type { CatalogDraft } from '../catalog-draft.js';

/** Undefined unless the nodes' schema asks for edges. */
export function edgeSchemaFor(nodes: Table, edges: { id: number; schema?: TableSchema }): TableSchema | undefined {
  const graph = graphOf(nodes.schema);
  if (!graph) return undefined;
  const names = { tableId: edges.id, tableName: edgeTableName(nodes.name) };
  return resolveSchema(edgeDescriptor(nodes, graph), {
    ...names,
    limits: DEFAULT_LIMITS,
    previous: edges.schema,
    findTarget: () => nodes,
  });
}

/** Gives a materialized table the edge table that its schema asks for. */
export function provideEdgeTable(draft: CatalogDraft, nodes: Table): void {
  const existing = edgeTableOf(draft.catalog, nodes);
  const table = existing?.id ?? draft.catalog.nextId(TABLES);
  const schema = edgeSchemaFor(nodes, { id: table });
  if (!schema || existing?.materialized) return;
  if (!existing) {
    const { app, datasource } = nodes;
    const name = edgeTableName(nodes.name);
    if (findTable(draft.catalog, app, name)) {
      throw conflict(`The edges of '${nodes.name}' need the name '${name}', which another table of this app has`);
    }
    draft.record(
      TableCreated.of({
        app,
        datasource,
        table,
        name,
        title: '',
        description: '',
        config: {},
        schema,
        edgesOf: nodes.id,
      }),
    );
  }
  draft.record(TableMaterialized.of({ table }));
}

/** An exported package lists the edge table among its resources. Given back, that resource is the edge table again. */
export function asEdgeTable(
  catalog: Catalog,
  { id, app, name, schema }: Pick<Table, 'id' | 'app' | 'name' | 'schema'>,
): Pick<Table, 'schema' | 'edgesOf'> | undefined {
  const nodes = findTable(catalog, app, name.slice(0, -edgeTableName('').length));
  const wanted = nodes && edgeTableName(nodes.name) === name ? edgeSchemaFor(nodes, { id }) : undefined;
  const namesIn = ({ fields }: TableSchema): string[] => fields.map((field) => field.name);
  return wanted && sameIds(namesIn(wanted), namesIn(schema)) ? { schema: wanted, edgesOf: nodes?.id } : undefined;
}

export function withEdgeTables(catalog: Catalog, tables: readonly Table[]): Table[] {
  for (const table of tables) {
    if (table.edgesOf !== undefined && !tables.some(({ id }) => id === table.edgesOf))
      refuseAlone(catalog, table, 'deleted');
  }
  return [...new Set([...tables, ...tables.flatMap((table) => edgeTableOf(catalog, table) ?? [])])];
}

export function refuseAlone(catalog: Catalog, edges: Table, verb: string): never {
  const nodes = catalog.require(TABLES, edges.edgesOf ?? 0);
  throw conflict(`'${edges.name}' holds the edges of '${nodes.name}', and is ${verb} only with that table`);
}
