import { z } from 'zod';
import { appNamed, datasourceNamed, PROVIDERS, tableAt, type Table } from '../../contracts/catalog/entries.js';
import { tableNameSchema } from '../../contracts/catalog/names.js';
import { presentTable, summarizeTable } from '../../contracts/catalog/present.js';
import { invalid, Refusal } from '../../contracts/errors.js';
import { jsonObjectSchema } from '../../contracts/events/event.js';
import type { Json } from '../../contracts/json/json.js';
import { flag } from '../../platform/http/input.js';
import { APP_PATH, DATASOURCE_PATH, successAndBare, tablePaths, type Answer } from '../../platform/http/route.js';
import { datasourceFor } from '../apps/decide-datasources.js';
import { catalogCommand, type CatalogDraft } from '../catalog-draft.js';
import { checkAhead } from '../evolution/check-ahead.js';
import { decidePiecemeal } from '../evolution/piecemeal.js';
import { reviseTable } from '../evolution/revise-table.js';
import { commandRoute, type CommandRoute } from '../route.js';
import { createPackage } from './create-package.js';
import { createTable, deleteTables, materializeTable } from './decide-tables.js';

const tableDetails = z.object({
  name: tableNameSchema,
  title: z.string().optional(),
  description: z.string().optional(),
  provider_config: jsonObjectSchema.optional(),
});

function tableAnswer(draft: CatalogDraft, table: Table, verb: string, status = 200): Answer {
  return { status, body: successAndBare(`DataTable ${verb} successfully`, presentTable(draft.catalog, table)) };
}

const create = commandRoute({
  method: 'POST',
  path: [`${APP_PATH}/datatables`, `${DATASOURCE_PATH}/datatables`],
  summary: 'Create a table, ready for rows',
  docs: { answers: { 201: 'Success' } },
  access: 'admin',
  body: tableDetails.extend({
    json_schema: jsonObjectSchema,
    datasource: z.string().optional(),
    provider_type: z.enum(PROVIDERS).optional(),
  }),
  handle: ({ params, body }, { execute }) =>
    execute(
      catalogCommand((draft) => {
        const app = appNamed(draft.catalog, params.app);
        const slug = 'datasource' in params ? params.datasource : body.datasource;
        const datasource =
          slug === undefined
            ? datasourceFor(draft, app, body.provider_type ?? 'flat_table')
            : datasourceNamed(draft.catalog, app, slug);
        if (body.provider_type && body.provider_type !== datasource.provider) {
          throw invalid([{ field: 'provider_type', message: `must be '${datasource.provider}' in this datasource` }]);
        }
        const { id } = createTable(draft, datasource, body, body.json_schema);
        return tableAnswer(draft, materializeTable(draft, id), 'created', 201);
      }),
    ),
});

const createSchema = commandRoute({
  method: 'POST',
  path: `${APP_PATH}/datatables/create_schema`,
  summary: 'Create the tables of a Data Package',
  docs: { answers: { 201: 'Success' } },
  access: 'admin',
  body: z.object({ resources: z.array(z.custom<Json>().meta({ type: 'object' })).default([]) }),
  query: z.strictObject({ materialize: flag.default(false) }),
  handle: ({ params, body, query }, { execute }) =>
    execute(
      catalogCommand((draft) => {
        const app = appNamed(draft.catalog, params.app);
        const { created, errors } = createPackage(draft, app, body.resources, query.materialize);
        const result = {
          created_count: created.length,
          error_count: errors.length,
          created_tables: created.map((table) => summarizeTable(draft.catalog, table)),
          errors,
          materialized: query.materialize,
        };
        if (created.length > 0)
          return { status: 201, body: successAndBare(`Created ${created.length} table(s)`, result) };
        const message = `No table was created: ${errors.map(({ error }) => error).join('; ')}`;
        throw new Refusal(400, 'VALIDATION_ERROR', message, { body: { ...result, data: result } });
      }),
    ),
});

const update = commandRoute({
  method: ['PATCH', 'PUT'],
  path: tablePaths(''),
  summary: 'Change a table, or its schema',
  access: 'admin',
  body: tableDetails.partial().extend({
    json_schema: jsonObjectSchema.optional(),
    dry_run: z.boolean().default(false),
    allow_data_loss: z.boolean().default(false),
  }),
  query: z.strictObject({ dry_run: flag.default(false), allow_data_loss: flag.default(false) }),
  async handle(call, { execute, services }) {
    const { params, body, query } = call;
    const revision = {
      ...body,
      dry_run: query.dry_run || body.dry_run,
      allow_data_loss: query.allow_data_loss || body.allow_data_loss,
    };
    if (revision.dry_run)
      return (await decidePiecemeal(services, call, (context) => reviseTable(context, params, revision))).outcome;
    const checked = body.json_schema && (await checkAhead(services, call, params, body.json_schema));
    return execute({
      exclusive: true,
      decide: (context) => reviseTable(context, params, revision, checked),
      respond: ({ outcome }) => outcome,
    });
  },
});

const materialize = commandRoute({
  method: 'POST',
  path: tablePaths('/materialize'),
  summary: 'Make a table ready for rows',
  access: 'admin',
  handle: ({ params }, { execute }) =>
    execute(
      catalogCommand((draft) =>
        tableAnswer(draft, materializeTable(draft, tableAt(draft.catalog, params).id), 'materialized'),
      ),
    ),
});

const remove = commandRoute({
  method: 'DELETE',
  path: tablePaths(''),
  summary: 'Soft-delete a table',
  access: 'admin',
  handle: ({ params }, { execute }) =>
    execute(
      catalogCommand((draft) => {
        deleteTables(draft, [tableAt(draft.catalog, params)]);
        return { status: 204 };
      }),
    ),
});

export const TABLE_ROUTES: CommandRoute[] = [create, createSchema, update, materialize, remove];
