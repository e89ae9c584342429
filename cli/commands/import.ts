import { tableNameSchema } from '../../contracts/catalog/names.js';
import { Refusal } from '../../contracts/errors.js';
import { indentedJson, isJsonObject, type JsonObject } from '../../contracts/json/json.js';
import { objectsIn, without } from '../../contracts/json/objects.js';
import { parseWith } from '../../platform/http/input.js';
import { readSettings } from '../../platform/settings.js';
import { describeFileProblem, FileRefusal, type FileProblem } from '../../platform/tabular/file-problems.js';
import { inferSchema } from '../../platform/tabular/infer-schema.js';
import { readOptionsSchema } from '../../platform/tabular/read-options.js';
import { openTableFile } from '../../platform/tabular/table-file.js';
import { ApiClient, ApiError } from '../api-client.js';
import { inFlagWords, parametersOf, type ImportFlags } from '../import-flags.js';
import { appPath, AppTables } from '../packages/app-tables.js';
import { TABLE_SCHEMA_KEY } from '../packages/portable-schema.js';
import { readPackage, type Resource } from '../packages/read-package.js';
import { uploadForm } from '../packages/upload-form.js';
import { counted, withProgress } from '../progress.js';

interface Imported {
  row_count: number;
  resumed_from: number;
  tables: { name: string; row_count: number }[];
  warnings: string[];
}

const PROBLEMS_SHOWN = 20;
const POLL_MS = 1000;

export async function importFiles(path: string, flags: ImportFlags): Promise<void> {
  try {
    const { resources, warnings } = await readPackage(path, flags.encoding);
    warnings.forEach(warn);
    await load(await ApiClient.connect(), chosen(resources, flags), flags);
  } catch (error) {
    throw error instanceof ApiError || error instanceof Refusal ? new Error(explain(error), { cause: error }) : error;
  }
}

async function load(api: ApiClient, resources: Resource[], flags: ImportFlags): Promise<void> {
  const tables = await AppTables.open(api, flags.app);
  const definitions: JsonObject[] = [];
  for (const resource of resources) {
    const provider = tables.find(resource.name)?.provider_type as string | undefined;
    if (provider === undefined) definitions.push(await define(resource, flags));
    else if (flags.provider && flags.provider !== provider)
      warn(`The table '${resource.name}' exists, and stays on ${provider}.`);
  }
  if (flags.dryRun && definitions.length > 0) {
    console.log(indentedJson({ resources: definitions }));
    warn('These tables do not exist, so their rows were not checked. Nothing was created.');
    return;
  }

  const loaded = resources.filter(({ sources }) => sources.length > 0);
  let result: Imported = { row_count: 0, resumed_from: 0, tables: [], warnings: [] };
  let sent = false;
  try {
    await tables.create(definitions);
    sent = true;
    if (loaded.length > 0) result = await withProgress('Importing', (report) => upload(api, loaded, flags, report));
  } catch (error) {
    // Left standing, tables made from a faulty descriptor would be in the way of the corrected one.
    const isClean = !sent || (error instanceof ApiError && error.status < 500 && !error.body.imported_count);
    const kept = isClean ? await tables.takeBack().catch(() => []) : [];
    if (kept.length > 0) warn(`These new tables stay, empty: ${kept.join(', ')}.`);
    throw error;
  }

  result.warnings.forEach(warn);
  for (const { name, row_count: count } of result.tables)
    console.log(`${count.toLocaleString('en').padStart(9)}  ${name}`);
  if (result.resumed_from > 0) console.log(`An earlier run imported the first ${counted(result.resumed_from, 'row')}.`);
  const summary = `${counted(result.row_count, 'row')} into ${flags.app}`;
  console.log(flags.dryRun ? `Would import ${summary}.` : `Imported ${summary}.`);
}

/** `--table` picks one resource of a package, or names the table of a lone one. */
function chosen(resources: Resource[], { table }: ImportFlags): Resource[] {
  const [first, second] = resources;
  if (!first) throw new Error('The package has no table.');
  if (!second) return [{ ...first, name: table ?? tableNameFor(first.name) }];
  const repeated = resources.find(({ name }, index) => resources.findIndex((other) => other.name === name) < index);
  if (repeated) throw new Error(`The package has two resources named '${repeated.name}'.`);
  const picked = resources.filter(({ name }) => table === undefined || name === table);
  if (picked.length > 0) return picked;
  throw new Error(`The package has no resource '${table}'. It has ${resources.map(({ name }) => name).join(', ')}.`);
}

function tableNameFor(name: string): string {
  if (tableNameSchema.safeParse(name).success) return name;
  return name
    .normalize()
    .replace(/[^\p{L}\p{N}]+/gu, '_')
    .replace(/^_|_$/g, '')
    .slice(0, 128);
}

/** The resource as `create_schema` takes it, with a schema inferred if it has none. */
async function define({ name, descriptor, sources, options }: Resource, flags: ImportFlags): Promise<JsonObject> {
  const definition = {
    ...without(descriptor, ['data', TABLE_SCHEMA_KEY]),
    name,
    ...(flags.provider && { provider_type: flags.provider }),
  };
  const schema = descriptor[TABLE_SCHEMA_KEY] ?? descriptor.schema;
  const [first, ...rest] = sources;
  if (schema !== undefined) return { ...definition, schema };
  if (!first) throw new Error(`The resource '${name}' has neither a schema nor rows.`);

  const given = parseWith(readOptionsSchema, { ...options, ...parametersOf(flags).reading }, 'parameter');
  const file = await openTableFile({
    sources: [first, ...rest],
    options: given,
    fieldNames: [],
    limits: readSettings().limits,
  });
  const inferred = await withProgress(`Reading ${first.name}`, () => inferSchema(file, given));
  inferred.warnings.map(describeFileProblem).forEach(warn);
  return { ...definition, schema: inferred.schema };
}

async function upload(
  api: ApiClient,
  resources: Resource[],
  flags: ImportFlags,
  report: (state: string) => void,
): Promise<Imported> {
  const files = resources.map(({ name, sources, options, descriptor: { schema } }) => ({
    name,
    sources,
    options: isJsonObject(schema) ? { ...options, schema } : options,
  }));
  const form = uploadForm(files, (sent) => report(`${(sent / 1e6).toFixed(1)} MB sent`));
  const reportCommitted = async (): Promise<void> => {
    const unfinished = objectsIn((await api.json('GET', `${appPath(flags.app)}/imports/`)).data);
    const own = unfinished.find(
      ({ tables, updated_at: time }) =>
        (time as string) >= started && (tables as string[]).includes(files[0]?.name ?? ''),
    );
    report(
      own
        ? `${(own.imported_count as number).toLocaleString('en')} of ${counted(own.row_count as number, 'row')}`
        : 'checking',
    );
  };
  const started = new Date().toISOString();
  const polling = setInterval(() => {
    if (process.stderr.isTTY && form.content.readableEnded) reportCommitted().catch(() => undefined);
  }, POLL_MS);
  try {
    const { reading, writing } = parametersOf(flags);
    const query = new URLSearchParams({ ...reading, ...writing }).toString();
    const answer = await api.upload(`${appPath(flags.app)}/datatables/import/?${query}`, form);
    return answer.data as unknown as Imported;
  } finally {
    clearInterval(polling);
  }
}

/** One problem a line, where the message has only the first few. */
function explain(error: ApiError | Refusal): string {
  const listed = error instanceof ApiError && 'imported_count' in error.body ? objectsIn(error.body.problems) : [];
  const problems = error instanceof FileRefusal ? error.problems : (listed as unknown as FileProblem[]);
  const [first] = problems.map(describeFileProblem);
  if (first === undefined) return inFlagWords(error.message);
  const lines = [
    error.message.slice(0, error.message.indexOf(first)).trim(),
    ...problems.slice(0, PROBLEMS_SHOWN).map(describeFileProblem),
  ];
  if (problems.length > PROBLEMS_SHOWN) lines.push('and more');
  return lines.map(inFlagWords).join('\n  ');
}

function warn(message: string): void {
  console.error(`warning: ${inFlagWords(message)}`);
}
