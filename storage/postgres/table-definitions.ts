// The statements that make a table's physical relations. None has a constraint that a row could break.
import type { Table } from '../../contracts/catalog/entries.js';
import { fieldById, type FieldId } from '../../contracts/schema/table-schema.js';
import { fieldExpression } from './field-expression.js';
import { declaredIndexes } from './index-definitions.js';
import { COLUMN_TYPES, type Relation } from './layout.js';

export interface IndexDefinition {
  /** The same for as long as the definition is. */
  name: string;
  create: string;
}

export function createRowsRelation(table: Table, { sql, form }: Relation): string {
  const columns =
    form === 'document'
      ? ['data jsonb NOT NULL']
      : table.schema.fields.map(({ id, type }) => `${id} ${COLUMN_TYPES[type]}`);
  const identity = '_row bigint PRIMARY KEY, _version integer NOT NULL';
  return `CREATE TABLE ${sql} (${identity}, ${columns.join(', ')}) WITH (fillfactor = 90)`;
}

export function createHistoryRelation({ sql }: Relation): string[] {
  const create = `CREATE TABLE ${sql} (
    _row bigint, valid_from bigint NOT NULL, valid_to bigint, time timestamptz NOT NULL, _version integer,
    operation text NOT NULL, actor text NOT NULL, data jsonb NOT NULL, personal jsonb,
    PRIMARY KEY (_row, _version))`;
  // The planner takes a field to have as many values as `data` has, and would sort whole versions to group them.
  // 200 is its own guess for what it knows nothing about. A hash that outgrows the guess spills to disk.
  return [create, `ALTER TABLE ${sql} ALTER data SET (n_distinct = 200)`];
}

/** Keys and foreign keys are indexed without being asked. One that begins another key shares that key's index. */
export function rowIndexes(table: Table, relation: Relation): IndexDefinition[] {
  const { primaryKey, uniqueKeys, foreignKeys } = table.schema;
  const indexed = [primaryKey];
  for (const key of [...uniqueKeys, ...foreignKeys]) {
    if (!indexed.some(({ fields }) => key.fields.every((field, place) => fields[place] === field))) indexed.push(key);
  }
  return [...indexed.map((key) => keyIndex(table, relation, key)), ...declaredIndexes(table.schema, relation)];
}

export function historyIndexes(table: Table, relation: Relation): IndexDefinition[] {
  const { primaryKey, foreignKeys } = table.schema;
  // A traversal of the past goes through the history of the edges.
  const keys = table.edgesOf === undefined ? [primaryKey] : [primaryKey, ...foreignKeys];
  return [...keys.map((key) => keyIndex(table, relation, key)), subjectIndex(relation)];
}

/** By which an erasure finds the versions that were sealed for a subject. */
export function subjectIndex(history: Relation): IndexDefinition {
  const name = `${history.name}_subjects`;
  const definition = `((personal ->> 'subject')) WHERE personal IS NOT NULL`;
  return { name, create: `CREATE INDEX IF NOT EXISTS ${name} ON ${history.sql} ${definition}` };
}

export function indexAndAnalyze({ sql }: Relation, indexes: readonly IndexDefinition[]): string[] {
  return [...indexes.map(({ create }) => create), `ANALYZE ${sql}`];
}

function keyIndex({ schema }: Table, relation: Relation, key: { id: string; fields: FieldId[] }): IndexDefinition {
  const name = `${relation.name}_${key.id}`;
  const columns = key.fields.map((id) => fieldExpression(relation.form, fieldById(schema, id)));
  return { name, create: `CREATE INDEX IF NOT EXISTS ${name} ON ${relation.sql} (${columns.join(', ')})` };
}
