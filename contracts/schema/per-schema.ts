import type { TableSchema } from './table-schema.js';

/** Does the work once for each schema, which never changes once it is resolved. */
export function perSchema<T extends object>(derive: (schema: TableSchema) => T): (schema: TableSchema) => T {
  const derived = new WeakMap<TableSchema, T>();
  return (schema) => {
    let result = derived.get(schema);
    if (!result) derived.set(schema, (result = derive(schema)));
    return result;
  };
}
