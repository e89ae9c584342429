import { z } from 'zod';
import type { FormDocs } from '../http/route-docs.js';
import type { RouteSpec } from '../http/route.js';
import { inputSchema, listOf, OBJECT, TEXT, type Schema } from './json-schema.js';
import { readParameters } from './read-options.js';

const FILE: Schema = { ...TEXT, format: 'binary' };

const PATH_PARAMETERS: Record<string, string> = {
  app: "The app's slug",
  datasource: "The datasource's slug",
  table: "The table's name",
  role: "The role's slug",
  username: 'A username, or `me`',
  path: 'May hold slashes',
};

export function pathParameters(template: string): object[] {
  return [...template.matchAll(/\{(\w+)\}/g)].map(([, name = '']) => ({
    name,
    in: 'path',
    required: true,
    description: PATH_PARAMETERS[name],
    schema: { ...TEXT, minLength: 1 },
  }));
}

export function queryParameters({ query, docs }: RouteSpec): object[] {
  const declared = query === 'open' ? docs?.parameters : query;
  if (!declared) return [];
  if (!(declared instanceof z.ZodType)) return readParameters(declared);
  const { properties = {}, required = [] } = inputSchema(declared);
  return Object.entries(properties).map(([name, schema]) => ({
    name,
    in: 'query',
    required: required.includes(name),
    schema,
    ...(typeof schema === 'object' && schema.type === 'array' && { explode: false }),
  }));
}

export function requestBody({ body, docs }: RouteSpec): object | undefined {
  if (!body) return undefined;
  if (body !== 'stream') {
    return {
      required: !body.safeParse(undefined).success,
      content: { 'application/json': { schema: inputSchema(body) } },
    };
  }
  const content = Object.entries(docs?.takes ?? {}).map(([mediaType, taken]) => {
    const schema = taken === 'bytes' ? FILE : taken instanceof z.ZodType ? inputSchema(taken) : formSchema(taken);
    return [mediaType, { schema }] as const;
  });
  return { required: true, content: Object.fromEntries(content) };
}

function formSchema({ files, fields = [] }: FormDocs): Schema {
  const form =
    fields instanceof z.ZodType
      ? inputSchema(fields)
      : { ...OBJECT, properties: Object.fromEntries(fields.map((name) => [name, TEXT])) };
  if (files === undefined) return form;
  if (files === '*') return { ...form, additionalProperties: FILE };
  return { ...form, properties: { [files]: files === 'files' ? listOf(FILE) : FILE, ...form.properties } };
}
