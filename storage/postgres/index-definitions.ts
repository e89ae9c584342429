// The indexes that a schema asks for. None is unique: the write model has settled that before the append.
import { createHash } from 'node:crypto';
import { termsOf } from '../../contracts/records/index-values.js';
import type { Index, TableSchema } from '../../contracts/schema/table-schema.js';
import { filterSql } from './filter-sql.js';
import type { Relation } from './layout.js';
import { operandSql, type RowSource } from './operand-sql.js';
import { LITERALS } from './parameters.js';
import { searchIndexDefinition } from './search-sql.js';
import type { IndexDefinition } from './table-definitions.js';

/** Each is named after its definition, so a schema change leaves alone those that stay the same. */
export function declaredIndexes(schema: TableSchema, relation: Relation): IndexDefinition[] {
  const source = { schema, form: relation.form, alias: '' };
  const definitions = [
    ...schema.indexes.flatMap((index) => definitionsOf(index, source)),
    searchIndexDefinition(schema, relation.form),
  ];
  return [...new Set(definitions)].flatMap((definition) => {
    if (!definition) return [];
    const name = `${relation.name}_${createHash('sha256').update(definition).digest('hex').slice(0, 12)}`;
    return { name, create: `CREATE INDEX IF NOT EXISTS ${name} ON ${relation.sql} ${definition}` };
  });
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
