// Works out what a set of files is. Rows are never read here: the server does that.
import { parseJson, stringifyJson, type Json, type JsonObject } from '../../client/index.js';
import { unzipped, type Files } from './gather.js';

export interface Resource {
  name: string;
  /** As `create_schema` takes it. Without a `schema`, one is inferred. */
  definition: JsonObject;
  sources: File[];
  /** How its files are read. */
  options: JsonObject;
}

export interface TableSet {
  kind: 'tables';
  title: string;
  /** For an app that is made to hold them. */
  name: string;
  resources: Resource[];
  warnings: string[];
}

export type Upload = TableSet | { kind: 'app'; title: string; archive: Blob };

const LARGEST_DESCRIPTOR = 16 * 1024 * 1024;
const DIALECT_OPTIONS = Object.entries({
  ...{ delimiter: 'delimiter', quoteChar: 'quote_char', escapeChar: 'escape_char', commentChar: 'comment_char' },
  ...{ commentRows: 'skip_rows', lineTerminator: 'line_terminator', skipInitialSpace: 'skip_initial_space' },
  ...{ header: 'header', headerRows: 'header_rows', headerJoin: 'header_join' },
});

export async function recognize(files: Files): Promise<Upload> {
  const [first, second] = files;
  if (!first) throw new Error('There is no file in this.');
  if (!second && /\.zip$/i.test(first[0])) {
    const contents = await unzipped(first[1]);
    return contents ? recognize(contents) : { kind: 'app', title: first[0], archive: first[1] };
  }
  for (const [path, file] of files) {
    if (/\.ya?ml$/i.test(path) && /^(resources|schema):/m.test(await file.text())) {
      if (![...files.keys()].some((other) => other.endsWith('datapackage.json')))
        throw new Error(`${path} is YAML. Load it with varve import, or give it as JSON.`);
    }
    const descriptor = /\.json$|^[^.]*$/i.test(path) ? await descriptorIn(path, file) : undefined;
    if (descriptor) return readPackage(descriptor, path, files);
  }
  const workbook = [...files.keys()].find((path) => /\.(xlsx?|ods|numbers)$/i.test(path));
  if (workbook)
    throw new Error(`${workbook} is a workbook. Save its sheet as CSV, or copy its cells and paste them here.`);
  const resources = [...files].map(([path, file]) => ({
    name: nameFor(path),
    definition: {},
    sources: [new File([file], path)],
    options: {},
  }));
  return {
    kind: 'tables',
    title: second ? `${files.size} files` : first[0],
    name: nameFor(first[0]),
    resources,
    warnings: [],
  };
}

function nameFor(path: string): string {
  const stem = path.replace(/^.*\/|\.[^./]*$/g, '').normalize();
  return (
    stem
      .replace(/[^\p{L}\p{N}-]+/gu, '_')
      .replace(/^[_-]+|_$/g, '')
      .slice(0, 100)
      .toLowerCase() || 'data'
  );
}

function objectOf(json: Json | undefined): JsonObject {
  return typeof json === 'object' && json !== null && !Array.isArray(json) ? (json as JsonObject) : {};
}

async function descriptorIn(path: string, file: Blob): Promise<JsonObject | undefined> {
  const text = file.size > LARGEST_DESCRIPTOR ? '' : await file.text();
  if (!/^\s*\{/.test(text) || !text.includes('"resources"')) return undefined;
  try {
    const descriptor = objectOf(parseJson(text));
    return Array.isArray(descriptor.resources) ? descriptor : undefined;
  } catch (cause) {
    throw new Error(`${path} is not valid JSON: ${(cause as Error).message}`, { cause });
  }
}

async function readPackage(descriptor: JsonObject, path: string, files: Files): Promise<TableSet> {
  const folder = path.replace(/[^/]*$/, '');
  // Files that are picked together have lost their folders.
  const find = (wanted: string): Blob | undefined =>
    files.get(folder + wanted.replace(/^\.\//, '')) ?? files.get(wanted.replace(/^.*\//, ''));
  const inline = async (value: Json | undefined): Promise<JsonObject | undefined> => {
    if (typeof value !== 'string') return value == null ? undefined : objectOf(value);
    const file = find(value);
    if (!file) throw new Error(`The package refers to ${value}, which is not among the files.`);
    return objectOf(parseJson(await file.text()));
  };
  const warnings: string[] = [];
  const resources: Resource[] = [];
  for (const { data, 'x-table-schema': own, ...resource } of (descriptor.resources as Json[]).map(objectOf)) {
    const paths = [resource.path ?? []].flat().filter((one) => typeof one === 'string');
    const name = typeof resource.name === 'string' ? resource.name : nameFor(paths[0] ?? '');
    const [schema, dialect] = [await inline(resource.schema), await inline(resource.dialect)];
    if (!schema && data === undefined && !paths.some((one) => /\.(csv|tsv|json|jsonl|ndjson)$/i.test(one))) {
      warnings.push(`${name} is not a table, and is left out.`);
      continue;
    }
    const missing = paths.filter((one) => !find(one));
    if (missing.length > 0) warnings.push(`${missing.join(', ')} is not among the files, so ${name} gets no rows.`);
    const sources = missing.length > 0 ? [] : paths.map((one) => new File([find(one) ?? ''], one));
    if (data != null)
      sources.push(typeof data === 'string' ? new File([data], name) : new File([stringifyJson(data)], `${name}.json`));
    const options = {
      ...readingOptions(dialect ?? {}),
      ...(typeof resource.encoding === 'string' && { encoding: resource.encoding }),
      ...(schema && { schema }),
    };
    const tableSchema = own ?? schema;
    resources.push({
      name,
      definition: { ...resource, ...(tableSchema && { schema: tableSchema }) },
      sources,
      options,
    });
  }
  if (resources.length === 0) throw new Error('The package has no table.');
  const name = typeof descriptor.name === 'string' ? descriptor.name : 'data';
  return { kind: 'tables', title: `the Data Package ${name}`, name, resources, warnings };
}

function readingOptions(dialect: JsonObject): JsonObject {
  const flat = { ...dialect, ...objectOf(dialect.csv) };
  const options = DIALECT_OPTIONS.flatMap(([key, option]): [string, Json][] =>
    flat[key] == null ? [] : [[option, flat[key]]],
  );
  if (typeof flat.nullSequence === 'string') options.push(['missing_values', [flat.nullSequence]]);
  return Object.fromEntries(options);
}
