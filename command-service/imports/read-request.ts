// Which of an upload's parts go to which table, and how each is read.
import { text } from 'node:stream/consumers';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import type { Table } from '../../contracts/catalog/entries.js';
import { badRequest, tooLarge } from '../../contracts/errors.js';
import { jsonObjectSchema } from '../../contracts/events/event.js';
import { getOwn, isJsonObject, type JsonObject } from '../../contracts/json/json.js';
import { describeLimit, type Limits } from '../../contracts/limits.js';
import { resolveSchema } from '../../contracts/schema/resolve-schema.js';
import type { TableSchema } from '../../contracts/schema/table-schema.js';
import { parseWith, readJson } from '../../platform/http/input.js';
import { formatOfFile, readOptionsSchema, type Format, type ReadOptions } from '../../platform/tabular/read-options.js';
import { writableTable } from '../records/operation.js';
import type { TableImport } from './stage.js';
import type { UploadedPart } from './upload.js';

const tableOptionsSchema = readOptionsSchema.extend({ schema: jsonObjectSchema.optional() });

// Clients label any body as JSON, or as a form, so those types say nothing.
const FORMATS_BY_MEDIA_TYPE: [RegExp, Format][] = [
  [/^text\/csv/i, 'csv'],
  [/^text\/tab-separated-values/i, 'tsv'],
  [/^application\/(x-)?(ndjson|jsonl)/i, 'ndjson'],
];

export function oneFile(
  parts: readonly UploadedPart[],
  options: ReadOptions,
): Pick<TableImport, 'sources' | 'options'> {
  const [first, ...rest] = parts;
  const stray = parts.find(({ field }) => field !== undefined && field !== 'file');
  if (!first || stray)
    throw badRequest("The form must have the part 'file', and no other. Options go in the query string");
  return { sources: [first, ...rest], options: { ...declaredBy(first), ...options } };
}

/** Each file goes to the table that its part is named for. The text field `options` has each table's own options. */
export async function severalTables(
  catalog: Catalog,
  app: string,
  parts: readonly UploadedPart[],
  { shared, limits }: { shared: ReadOptions; limits: Limits },
): Promise<TableImport[]> {
  const optionsPart = parts.find(({ field, isFile }) => field === 'options' && !isFile);
  const files = parts.filter((part) => part !== optionsPart);
  const names = new Set(files.flatMap(({ field }) => field ?? []));
  if (names.size === 0)
    throw badRequest('The body must be a multipart form, with each file in a part named for its table');
  const optionsByTable = optionsPart ? await readOptionsPart(optionsPart, limits) : {};
  const unused = Object.keys(optionsByTable).find((name) => !names.has(name));
  if (unused !== undefined) throw badRequest(`The options name the table '${unused}', for which the form has no file`);

  return [...names].map((name) => {
    const table = writableTable(catalog, { app, table: name });
    const sources = files.filter(({ field }) => field === name) as TableImport['sources'];
    const { schema, ...own } = parseWith(tableOptionsSchema, getOwn(optionsByTable, name) ?? {}, 'key');
    const options = { ...declaredBy(sources[0]), ...own, ...shared };
    return { table, sources, options, described: schema && describedSchema(schema, table, limits) };
  });
}

async function readOptionsPart(part: UploadedPart, limits: Limits): Promise<JsonObject> {
  if (part.bytes > limits.bodyBytes)
    throw tooLarge(`The options have more bytes than ${describeLimit(limits, 'bodyBytes')}`);
  const options = readJson(await text(part.open()), "The part 'options'", limits);
  if (!isJsonObject(options)) throw badRequest("The part 'options' must be an object, keyed by table");
  return options;
}

/** Only what says how the file is written. Keys and constraints are the table's. */
function describedSchema(
  { fields = null, missingValues, $schema }: JsonObject,
  { id, name }: Table,
  limits: Limits,
): TableSchema {
  const descriptor = {
    fields,
    ...(missingValues !== undefined && { missingValues }),
    ...($schema !== undefined && { $schema }),
  };
  return resolveSchema(descriptor, {
    tableId: id,
    tableName: name,
    limits,
    findTarget: () => undefined,
    withoutForeignKeys: true,
  });
}

function declaredBy({ name, mediaType }: UploadedPart): ReadOptions {
  const format = formatOfFile(name ?? '') ?? FORMATS_BY_MEDIA_TYPE.find(([pattern]) => pattern.test(mediaType))?.[1];
  const encoding = /;\s*charset="?([\w-]+)/i.exec(mediaType)?.[1];
  return { ...(format && { format }), ...(encoding && { encoding }) };
}
