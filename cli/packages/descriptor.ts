import { isScalar, parseDocument, visit } from 'yaml';
import { messageOf } from '../../contracts/errors.js';
import { parseJson, stringifyJson, type Json } from '../../contracts/json/json.js';
import { toNumeric } from '../../contracts/json/numbers.js';
import { decode, type FileSource } from '../../platform/tabular/decode.js';
import { FileRefusal } from '../../platform/tabular/file-problems.js';

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

export function isYaml(name: string | undefined): boolean {
  return /\.ya?ml$/i.test(name ?? '');
}

/** Reads a whole JSON or YAML file, keeping every digit. */
export async function readDocument(source: FileSource, encoding?: string): Promise<Json> {
  let text = '';
  for await (const piece of decode(source, encoding)) text += piece;
  try {
    return isYaml(source.name) ? parseYaml(text) : parseJson(text);
  } catch (cause) {
    throw new Error(`${source.name} is not valid ${isYaml(source.name) ? 'YAML' : 'JSON'}: ${messageOf(cause)}`, {
      cause,
    });
  }
}

/** `dataEncoding` is meant for the data files, so a descriptor is read in it only if it is not Unicode. */
export function readDescriptor(source: FileSource, dataEncoding: string | undefined): Promise<Json> {
  return readDocument(source).catch((error: unknown) => {
    if (error instanceof FileRefusal && dataEncoding !== undefined) return readDocument(source, dataEncoding);
    throw error;
  });
}

function parseYaml(text: string): Json {
  const document = parseDocument(text.replace(/\r\n?/g, '\n'), { merge: true });
  if (document.errors[0]) throw document.errors[0];
  visit(document, (key, node) => {
    if (key === 'key' || !isScalar(node) || typeof node.value !== 'number') return;
    const source = node.source ?? '';
    // `0171` stays as it is written, for its field's type to read.
    node.value = DECIMAL.test(source) && !/^0\d/.test(source) ? toNumeric(source) : source;
  });
  return parseJson(stringifyJson(document.toJS() ?? null));
}
