import type { FastifyRequest } from 'fastify';
import { parseAllDocuments } from 'yaml';
import { badRequest, messageOf, tooLarge } from '../../contracts/errors.js';
import { stringifyJson, type Json } from '../../contracts/json/json.js';
import { toNumeric } from '../../contracts/json/numbers.js';
import type { Limits } from '../../contracts/limits.js';
import { readJson, storable } from '../../platform/http/input.js';
import { readText } from '../../platform/http/read-text.js';

const MOST_BYTES = 1024 * 1024;
const MOST_POLICIES = 500;

/** One policy or several, as JSON or as YAML documents. */
export async function readPolicyBody(request: FastifyRequest, limits: Limits): Promise<{ text: string; body: Json }> {
  const text = await readText(request, MOST_BYTES);
  const isJson = /^\s*[{[]/.test(text) && !request.headers['content-type']?.includes('yaml');
  const body = storable(readJson(isJson ? text : yamlAsJson(text), 'The body', limits), 'The body');
  if (Array.isArray(body) && body.length > MOST_POLICIES)
    throw tooLarge(`Send at most ${MOST_POLICIES} policies at once`);
  return { text, body };
}

function yamlAsJson(text: string): string {
  try {
    const values = parseAllDocuments(text, { intAsBigInt: true, logLevel: 'silent' }).flatMap((document) => {
      if (document.errors[0]) throw document.errors[0];
      const reviver = (_key: unknown, value: unknown): unknown =>
        typeof value === 'bigint' ? toNumeric(String(value)) : value;
      return [document.toJS({ reviver }) as Json].filter((value) => value !== null);
    });
    return stringifyJson(values.length > 1 ? values : (values[0] ?? null));
  } catch (error) {
    throw badRequest(`The body is not valid YAML: ${messageOf(error)}`);
  }
}
