import { join } from 'node:path';
import { z } from 'zod';
import type { Caller } from '../../contracts/access/access.js';
import { appNamed } from '../../contracts/catalog/entries.js';
import { badRequest, unavailable } from '../../contracts/errors.js';
import { flag } from '../../platform/http/input.js';
import type { RouteDocs } from '../../platform/http/route-docs.js';
import { APP_PATH, success, TABLE_PATH, type Answer } from '../../platform/http/route.js';
import { describeFileProblem } from '../../platform/tabular/file-problems.js';
import { inferSchema } from '../../platform/tabular/infer-schema.js';
import { readOptionsSchema, type ReadOptions } from '../../platform/tabular/read-options.js';
import { openTableFile } from '../../platform/tabular/table-file.js';
import { requireSomeRule, writableTable } from '../records/operation.js';
import { manyRows } from '../records/row-input.js';
import { commandRoute, type CommandRoute, type Commands } from '../route.js';
import { runImport, type ImportRequest } from './import-run.js';
import { oneFile, severalTables } from './read-request.js';
import { Spool } from './spool.js';
import type { TableImport } from './stage.js';
import { receive, type UploadedPart } from './upload.js';

const importParameters = readOptionsSchema.extend({
  mode: z.enum(['create', 'upsert']).default('create'),
  unique_fields: z.string().optional(),
  dry_run: flag.default(false),
  restart: flag.default(false),
});

type ImportCall = ImportRequest['call'] & { query: z.infer<typeof importParameters> };
type Assign = (parts: UploadedPart[], options: ReadOptions) => TableImport[] | Promise<TableImport[]>;

const ONE_FILE: RouteDocs['takes'] = {
  'text/csv': 'bytes',
  'text/tab-separated-values': 'bytes',
  'application/json': manyRows,
  'application/x-ndjson': 'bytes',
  'multipart/form-data': { files: 'file' },
};

/** Each holds disk and memory in proportion to its file. */
const MOST_AT_ONCE = 16;
let running = 0;

async function withUpload(
  { request }: Pick<ImportCall, 'request'>,
  { services }: Commands,
  work: (parts: UploadedPart[], spool: Spool) => Promise<Answer>,
): Promise<Answer> {
  const { VARVE_DATA_DIR, limits } = services.settings;
  if (running >= MOST_AT_ONCE) throw unavailable(`${MOST_AT_ONCE} imports are running already`, 10);
  let spool: Spool | undefined;
  running++;
  try {
    spool = await Spool.create(join(VARVE_DATA_DIR, 'run'));
    return await work(await receive(request.raw, spool, limits), spool);
  } finally {
    running--;
    await spool?.close();
  }
}

function importUpload(call: ImportCall, commands: Commands, caller: Caller, assign: Assign): Promise<Answer> {
  const { mode: op, unique_fields: uniqueFields, dry_run: dryRun, restart, ...options } = call.query;
  if (uniqueFields !== undefined && op !== 'upsert') throw badRequest("'unique_fields' needs mode=upsert");
  const mode = { op, uniqueFields: uniqueFields?.split(',') };
  return withUpload(call, commands, async (parts, spool) => {
    const imports = await assign(parts, options);
    return runImport({ call, commands, caller, imports, mode, dryRun, restart }, spool);
  });
}

export const IMPORT_ROUTES: CommandRoute[] = [
  commandRoute({
    method: 'POST',
    path: `${TABLE_PATH}/import`,
    summary: 'Import a CSV, TSV, JSON or JSON Lines file',
    docs: { takes: ONE_FILE },
    access: 'user',
    body: 'stream',
    query: importParameters,
    async handle(call, commands) {
      const caller = await commands.caller();
      const table = writableTable(caller.catalog, call.params);
      requireSomeRule(table, await commands.services.authorizer.tableAccess(caller, table), call.query.mode);
      return importUpload(call, commands, caller, (parts, options) => [{ table, ...oneFile(parts, options) }]);
    },
  }),
  commandRoute({
    method: 'POST',
    path: `${APP_PATH}/datatables/import`,
    summary: 'Import files into several tables, which may refer to each other',
    docs: { takes: { 'multipart/form-data': { files: '*', fields: ['options'] } } },
    access: 'admin',
    body: 'stream',
    query: importParameters,
    async handle(call, commands) {
      const caller = await commands.caller();
      const { slug } = appNamed(caller.catalog, call.params.app);
      const { limits } = commands.services.settings;
      return importUpload(call, commands, caller, (parts, shared) =>
        severalTables(caller.catalog, slug, parts, { shared, limits }),
      );
    },
  }),
  commandRoute({
    method: 'POST',
    path: '/api/infer-schema',
    summary: 'Infer a Table Schema from every row of a file, and store nothing',
    docs: { takes: ONE_FILE, commits: false },
    access: 'admin',
    body: 'stream',
    query: readOptionsSchema,
    handle: (call, commands) =>
      withUpload(call, commands, async (parts) => {
        const { sources, options } = oneFile(parts, call.query);
        const file = await openTableFile({
          sources,
          options,
          fieldNames: [],
          limits: commands.services.settings.limits,
        });
        const { schema, warnings } = await inferSchema(file, options);
        return {
          body: success('Schema inferred successfully', { schema, warnings: warnings.map(describeFileProblem) }),
        };
      }),
  }),
];
