import { stat } from 'node:fs/promises';
import { basename, dirname, extname } from 'node:path';
import { Readable } from 'node:stream';
import { getOwn, isJsonObject, stringifyJson, type Json, type JsonObject } from '../../contracts/json/json.js';
import { textOption } from '../../contracts/schema/field-types/field-type.js';
import { decode, type FileSource } from '../../platform/tabular/decode.js';
import { formatOfFile } from '../../platform/tabular/read-options.js';
import { isYaml, readDescriptor, readDocument } from './descriptor.js';
import { dialectOptions, flatDialect } from './dialect.js';
import { DESCRIPTOR_NAMES, folderFiles, localFile, zipFiles, type PackageFiles } from './package-files.js';
import { TABLE_NAME_KEY } from './portable-schema.js';

/** One table's worth of a package, or a lone file. */
export interface Resource {
  name: string;
  /** As the package has it, with its schema in place of a path to it. */
  descriptor: JsonObject;
  /** None for a resource that is a schema alone. */
  sources: FileSource[];
  options: JsonObject;
}

export interface Package {
  resources: Resource[];
  warnings: string[];
}

/** Reads a folder, a zip, a package's or a resource's descriptor, or one data file. `encoding` is the flag's. */
export async function readPackage(path: string, encoding?: string): Promise<Package> {
  const found = await stat(path).catch(() => undefined);
  if (!found) throw new Error(`There is no file or folder at ${path}.`);
  if (found.isDirectory()) return readContainer(folderFiles(path), path, encoding);
  if (!found.isFile()) throw new Error(`${path} is not a regular file. It is read more than once, so save it first.`);
  if (/\.zip$/i.test(path)) return readContainer(await zipFiles(path), path, encoding);
  const file = localFile(path);
  const descriptor = await descriptorIn(file, encoding);
  if (descriptor) return readResources(descriptor, folderFiles(dirname(path)), encoding);
  const format = formatOfFile(path);
  const resource = {
    name: basename(path, extname(path)),
    descriptor: {},
    sources: [file],
    options: format ? { format } : {},
  };
  return { resources: [resource as Resource], warnings: [] };
}

async function readContainer(files: PackageFiles, path: string, encoding?: string): Promise<Package> {
  for (const name of DESCRIPTOR_NAMES) {
    const file = await files.find(name);
    if (file) return readResources(await readDescriptor(file, encoding), files, encoding);
  }
  throw new Error(`${path} has no datapackage.json or datapackage.yaml.`);
}

/** A JSON file is a descriptor if it is one object that describes resources, or a resource's data. */
async function descriptorIn(file: FileSource, encoding?: string): Promise<Json | undefined> {
  if (isYaml(file.name) || DESCRIPTOR_NAMES.includes(file.name ?? '')) return readDescriptor(file, encoding);
  if (formatOfFile(file.name ?? '') !== 'json') return undefined;
  for await (const text of decode(file, 'latin1')) {
    if (!/^\s*\{/.test(text) || !/"(resources|path|schema)"/.test(text)) return undefined;
    break;
  }
  const document = await readDescriptor(file, encoding).catch(() => undefined);
  if (!isJsonObject(document)) return undefined;
  const isResource = 'path' in document || ('schema' in document && 'data' in document);
  return Array.isArray(document.resources) || isResource ? document : undefined;
}

async function readResources(descriptor: Json, files: PackageFiles, encoding?: string): Promise<Package> {
  const listed =
    isJsonObject(descriptor) && !('path' in descriptor || 'schema' in descriptor) ? descriptor.resources : [descriptor];
  if (!Array.isArray(listed) || listed.length === 0 || !listed.every(isJsonObject)) {
    throw new Error("The descriptor must have 'resources': a list of at least one object.");
  }
  const result: Package = { resources: [], warnings: [] };
  for (const [index, given] of listed.entries()) {
    const name = textOption(given, TABLE_NAME_KEY) ?? textOption(given, 'name');
    if (!name) throw new Error(`Resource ${index + 1} of the package has no name.`);
    const resource = await readResource(name, given, files, encoding);
    if (resource) result.resources.push(resource);
    else result.warnings.push(`The resource '${name}' is not a table in CSV or JSON, and is skipped.`);
  }
  return result;
}

async function readResource(
  name: string,
  given: JsonObject,
  files: PackageFiles,
  flaggedEncoding?: string,
): Promise<Resource | undefined> {
  const open = async (path: Json): Promise<FileSource> => {
    const file = typeof path === 'string' ? await files.find(path) : undefined;
    if (!file)
      throw new Error(`The resource '${name}' names the file ${stringifyJson(path)}, which is not in the package.`);
    return file;
  };
  const inPlace = async (value: Json | undefined): Promise<Json | undefined> =>
    typeof value === 'string' ? readDescriptor(await open(value), flaggedEncoding) : value;

  const paths = [given.path ?? given.url ?? []].flat();
  const declared = textOption(given, 'format') ?? (typeof paths[0] === 'string' ? extname(paths[0]) : '');
  const format = formatOfFile(declared);
  const isTable = given.schema !== undefined || format !== undefined || Array.isArray(given.data);
  if (!isTable) return undefined;

  const schema = await inPlace(given.schema);
  const dialect = flatDialect(await inPlace(given.dialect));
  const encoding = textOption(given, 'encoding');
  const resource = { name, descriptor: { ...given, ...(schema !== undefined && { schema }) } };
  const options = { ...dialectOptions(dialect), ...(format && { format }) };
  const inline = (text: string, more?: JsonObject): Resource => ({
    ...resource,
    sources: [{ name: `${name} (inline)`, open: () => Readable.from([Buffer.from(text)]) }],
    options: { ...options, ...more },
  });
  // One row a line, so that a message's line is the row's number.
  const inlineRows = (rows: Json[]): Resource =>
    inline(`[${rows.map((row) => stringifyJson(row)).join(',\n')}]`, { format: 'json' });

  if (typeof given.data === 'string') return inline(given.data);
  if (Array.isArray(given.data)) return inlineRows(given.data);
  if (given.data !== undefined)
    throw new Error(`The 'data' of the resource '${name}' must be a list of rows, or text.`);
  const sources = await Promise.all(paths.map(open));
  if (typeof dialect.property !== 'string')
    return { ...resource, sources, options: { ...options, ...(encoding && { encoding }) } };

  const rows: Json[][] = [];
  for (const source of sources) {
    const document = await readDocument(source, flaggedEncoding ?? encoding);
    const listed = isJsonObject(document) ? getOwn(document, dialect.property) : undefined;
    if (!Array.isArray(listed)) throw new Error(`${source.name} has no list of rows under '${dialect.property}'.`);
    rows.push(listed);
  }
  return inlineRows(rows.flat());
}
