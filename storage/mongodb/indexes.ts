// The indexes that a schema asks for. None is unique, and none can refuse a row.
import { createHash } from 'node:crypto';
import type { IndexDescription } from 'mongodb';
import { termsOf } from '../../contracts/records/index-values.js';
import { perSchema } from '../../contracts/schema/per-schema.js';
import type { Index, IndexTerm, TableSchema } from '../../contracts/schema/table-schema.js';
import { classOf, dottedPath } from './operands.js';

/** MongoDB's limits. `_id` takes one of its 64 indexes. */
const MOST_INDEXES = 63;
const MOST_COLUMNS = 32;

export const INDEX_PREFIX = 'varve_';

type Columns = [path: string, direction: 1 | -1][];

/** Each is named after its definition, so a schema change leaves alone those that stay the same. */
export const indexesOf = perSchema((schema): (IndexDescription & { name: string })[] => {
  const { primaryKey, uniqueKeys, foreignKeys, indexes, search } = schema;
  const ordered = (key: Pick<Index, 'fields' | 'terms'>): Columns => orderedColumns(schema, termsOf(key));
  const wanted: Columns[] = [
    ordered(primaryKey),
    search ? [['_words', 1]] : [],
    ...[...uniqueKeys, ...foreignKeys].map(ordered),
    ...indexes.flatMap((index) =>
      index.method === 'gin'
        ? index.fields.map((field): Columns =>
            classOf(schema, { field }) === 'json' ? [[`${field}.$**`, 1]] : ordered({ fields: [field] }),
          )
        : [ordered(index)],
    ),
  ];
  const distinct = new Map(wanted.filter(({ length }) => length > 0).map((key) => [JSON.stringify(key), key]));
  return [...distinct].slice(0, MOST_INDEXES).map(([definition, key]) => ({
    name: INDEX_PREFIX + createHash('sha256').update(definition).digest('hex').slice(0, 12),
    key: new Map(key),
  }));
});

/**
 * The primary key comes last, since it breaks the ties of every order. The columns end before a second one of JSON:
 * MongoDB refuses a document that has arrays in two columns of an index.
 */
function orderedColumns(schema: TableSchema, terms: readonly IndexTerm[]): Columns {
  const columns = new Map<string, 1 | -1>();
  let hasJson = false;
  for (const term of [...terms, ...termsOf(schema.primaryKey)]) {
    const [path, isJson] = [dottedPath(term), classOf(schema, term) === 'json'];
    if (path === undefined || (isJson && hasJson)) break;
    hasJson ||= isJson;
    if (!columns.has(path)) columns.set(path, term.descending ? -1 : 1);
  }
  return [...columns].slice(0, MOST_COLUMNS);
}
