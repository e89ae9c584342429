import type { Catalog } from '../../contracts/catalog/catalog.js';
import { invalid, messageOf } from '../../contracts/errors.js';
import { jsonObjectSchema } from '../../contracts/events/event.js';
import { AttributeSchemaSet } from '../../contracts/identity/events.js';
import { ATTRIBUTE_SCHEMAS } from '../../contracts/identity/users.js';
import type { JsonObject } from '../../contracts/json/json.js';
import { compileJsonSchema } from '../../contracts/schema/json-schema.js';
import { success } from '../../platform/http/route.js';
import { catalogCommand } from '../catalog-draft.js';
import { commandRoute } from '../route.js';

const checks = new WeakMap<JsonObject, ReturnType<typeof compileJsonSchema>>();

function checkOf(schema: JsonObject): ReturnType<typeof compileJsonSchema> {
  const check = checks.get(schema) ?? compileJsonSchema(schema);
  checks.set(schema, check);
  return check;
}

export function requireFitsSchema(catalog: Catalog, attributes: JsonObject): void {
  const schema = catalog.get(ATTRIBUTE_SCHEMAS, 'user')?.schema;
  const message = schema && checkOf(schema)(attributes);
  if (message) throw invalid([{ field: 'attributes', message }]);
}

export const ATTRIBUTE_SCHEMA_ROUTE = commandRoute({
  method: ['PUT', 'POST'],
  path: '/api/settings/user-attributes',
  summary: "Set the JSON Schema that users' attributes must fit from now on",
  access: 'admin',
  body: jsonObjectSchema,
  handle({ body: schema }, { execute }) {
    try {
      checkOf(schema);
    } catch (error) {
      throw invalid([{ message: messageOf(error) }], 'This is not a valid JSON Schema');
    }
    return execute(
      catalogCommand((draft) => {
        draft.record(AttributeSchemaSet.of({ schema }));
        return { body: success('User attribute schema updated successfully', schema) };
      }),
    );
  },
});
