import { tableAt, type Table } from '../../contracts/catalog/entries.js';
import { TableCreated } from '../../contracts/catalog/events.js';
import { TableSchemaChanged } from '../../contracts/evolution/events.js';
import { stepsBetween, type Step } from '../../contracts/evolution/steps.js';
import type { TableSchema } from '../../contracts/schema/table-schema.js';
import { success, tablePaths } from '../../platform/http/route.js';
import { auditTerm } from '../../storage/postgres/audit-terms.js';
import { arrayText } from '../../storage/postgres/parameters.js';
import { queryRoute, type QueryRoute, type Reader } from '../query.js';

interface SchemaOperation {
  position: number;
  time: string;
  actor: string;
  operation: string;
  steps: Step[];
}

/** The events about a table itself, and what the list calls each. */
const OPERATIONS = new Map([
  ['TableCreated', 'create'],
  ['TableMaterialized', 'materialize'],
  ['TableSchemaChanged', 'alter'],
  ['TableUpdated', 'update'],
  ['TableMoved', 'move'],
  ['TableDeleted', 'delete'],
  ['TableRestored', 'restore'],
]);

async function operationsOf({ database, journal, layout, tenant }: Reader, table: Table): Promise<SchemaOperation[]> {
  const positions = await database.run({
    text: `SELECT position FROM ${layout.audit} WHERE terms @> ARRAY[$1] AND terms && $2 ORDER BY position`,
    values: [auditTerm('table', table.id), arrayText([...OPERATIONS.keys()].map((type) => auditTerm('type', type)))],
  });
  const operations: SchemaOperation[] = [];
  let schema: TableSchema | undefined;
  for (const [found] of positions) {
    const { position, time, actor, events } = await journal.commitAt(tenant, Number(found));
    for (const event of events) {
      const operation = event.table === table.id ? OPERATIONS.get(event.type) : undefined;
      if (!operation) continue;
      const steps = schema && TableSchemaChanged.is(event) ? stepsBetween(schema, event.schema) : [];
      if (TableCreated.is(event) || TableSchemaChanged.is(event)) schema = event.schema;
      operations.push({ position, time, actor, operation, steps });
    }
  }
  return operations;
}

export const EVOLUTION_ROUTES: QueryRoute[] = [
  queryRoute({
    method: 'GET',
    path: tablePaths('/operations'),
    summary: "List a table's schema operations, oldest first",
    access: 'admin',
    async answer({ params }, reader) {
      const operations = await operationsOf(reader, tableAt(reader.catalog, params));
      return { body: success('Schema operations retrieved successfully', operations, { total: operations.length }) };
    },
  }),
];
