// The indexes that a schema asks for. None is unique: the write model has settled that before the append.
import { createHash } from 'node:crypto';
import { termsOf } from '../../contracts/records/index-values.js';
import { keyFields, type Index, type TableSchema } from '../../contracts/schema/table-schema.js';
import { filterSql } from './filter-sql.js';
import type { Relation } from './layout.js';
import { operandSql, type RowSource } from './operand-sql.js';
import { LITERALS } from './parameters.js';
import { searchIndexDefinition } from './search-sql.js';
import type { IndexDefinition } from './table-definitions.js';

const MOST_FIELDS_BEFORE_KEY = 8;

/** Each is named after what was declared, so a schema change leaves alone those that stay the same. */
export function declaredIndexes(schema: TableSchema, relation: Relation): IndexDefinition[] {
  const source = { schema, form: relation.form, alias: '' };
  const asBuilt = new Map<string, string>();
  for (const index of schema.indexes) {
    const built = definitionsOf(withTieBreak(schema, index), source);
    definitionsOf(index, source).forEach((declared, place) => asBuilt.set(declared, built[place] ?? declared));
  }
  const search = searchIndexDefinition(schema, relation.form);
  if (search) asBuilt.set(search, search);
  return [...asBuilt].map(([declared, built]) => {
    const name = `${relation.name}_${createHash('sha256').update(declared).digest('hex').slice(0, 12)}`;
    return { name, create: `CREATE INDEX IF NOT EXISTS ${name} ON ${relation.sql} ${built}` };
  });
}

/**
 * Every order ends with the primary key, so an index that does too gives a page without a sort. Only an integer is
 * sure to fit beside the longest values that the index accepts.
 */
function withTieBreak(schema: TableSchema, index: Index): Index {
  const [key, ...others] = keyFields(schema);
  const hasTies = index.method === 'btree' && !index.unique && index.fields.length <= MOST_FIELDS_BEFORE_KEY;
  if (!hasTies || key?.type !== 'integer' || others.length > 0 || index.fields.includes(key.id)) return index;
  return { ...index, fields: [...index.fields, key.id], terms: [...termsOf(index), { field: key.id }] };
}

/** No filter applies a term's functions, so the index is on what they are applied to. */
function definitionsOf(index: Index, source: RowSource): string[] {
  const where = index.where ? ` WHERE ${filterSql(index.where, source, LITERALS)}` : '';
  if (index.method !== 'gin') {
    const columns = termsOf(index).map(
      (term) => `(${operandSql(term, source, LITERALS).sql})${term.descending ? ' DESC' : ''}`,
    );
    return [`USING ${index.method} (${columns.join(', ')})${where}`];
  }
  return index.fields.map((field) => {
    const { sql, valueClass } = operandSql({ field }, source, LITERALS);
    // Both hold hashes, so no value is too long for them.
    return `USING ${valueClass === 'json' ? `gin ((${sql}) jsonb_path_ops)` : `hash ((${sql}))`}${where}`;
  });
}
