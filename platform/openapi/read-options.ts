// The options of the query language. Each route names those that it takes.
import { BOOLEAN, INTEGER, TEXT, type Schema } from './json-schema.js';

const from = (minimum: number): Schema => ({ ...INTEGER, minimum });
const choice = (...names: string[]): Schema => ({ ...TEXT, enum: names });

const READ_OPTIONS: Record<string, [schema: Schema, description: string]> = {
  as_of: [TEXT, 'Read the data as it stood at this position or ISO time'],
  include_deleted: [BOOLEAN, 'Deleted rows too, with `_deleted_at`'],
  fields: [TEXT, 'Only these fields, joined by commas'],
  populate: [TEXT, 'Relations to add to each row, such as `author,comments.user`, or `*`'],
  allowed_actions: [TEXT, 'Actions to check on each row, for its `_allowed_actions`'],
  filters: [TEXT, 'Nested conditions as JSON, such as `{"or":[{"status":"new"},{"total__gte":100}]}`'],
  search: [TEXT, "Full-text search in the schema's `search_fields`"],
  ordering: [TEXT, 'Sort keys, with `-` for descending, such as `-total,name`'],
  _sort: [TEXT, 'Sort keys, with their directions in `_order`'],
  _order: [TEXT, '`asc` or `desc`, for each key of `_sort`'],
  page: [from(1), 'The page, from 1'],
  page_size: [from(1), 'Rows in a page. Without it, every match'],
  limit: [from(0), 'The most rows to give'],
  offset: [from(0), 'Rows to skip'],
  _start: [from(0), 'The index of the first row'],
  _end: [from(0), 'The index after the last row'],
  cursor: [TEXT, "An earlier page's `pagination.next_cursor`"],
  _count: [BOOLEAN, 'Give only the total'],
  _total: [BOOLEAN, 'False skips the count'],
  _aggregate: [TEXT, 'Such as `sum(total) as revenue,count(*)`'],
  _group_by: [TEXT, "Fields, or such as `date_trunc('month', sold_at)`"],
  _having: [TEXT, 'Conditions on groups, such as `revenue__gte=100`'],
  include: [choice('descendants', 'ancestors', 'both'), 'Traverse the hierarchy or the graph'],
  depth: [from(0), 'The most steps of a traversal'],
  format: [choice('flat', 'tree', 'graph'), "The shape of a traversal's answer"],
  graph_types: [TEXT, 'The edge types to follow, joined by commas'],
  relationship_type: [TEXT, 'The same as `graph_types`'],
  algorithm: [choice('bfs', 'dfs'), 'The order of a traversal'],
  raw: [BOOLEAN, 'Do not escape cells that a spreadsheet would run as formulas'],
};

const EXPORT_FORMAT: [Schema, string] = [choice('csv', 'ndjson'), 'The format of the file'];

const CONDITIONS = {
  name: 'conditions',
  in: 'query',
  description: 'Any other parameter is a condition: `field=value` or `field__operator=value`. All are ANDed',
  style: 'form',
  explode: true,
  schema: { type: 'object', additionalProperties: TEXT, default: {} },
};

export function readParameters(names: ReadonlySet<string>): object[] {
  const options = [...names].map((name) => {
    // Only a traversal has `include`. Elsewhere `format` is a file's.
    const [schema = TEXT, description] =
      (name === 'format' && !names.has('include') ? EXPORT_FORMAT : READ_OPTIONS[name]) ?? [];
    return { name, in: 'query', description, schema };
  });
  return names.has('filters') ? [...options, CONDITIONS] : options;
}
