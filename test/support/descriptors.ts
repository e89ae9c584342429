// Parts of a Table Schema.
export const field = (name, type = 'string', more = {}) => ({ name, type, ...more });
export const refersTo = (fields, resource, key = 'id') => ({ fields, reference: { resource, fields: key } });
