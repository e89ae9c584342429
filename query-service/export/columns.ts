import { keepsUndeclaredFields } from '../../contracts/catalog/entries.js';
import { badRequest } from '../../contracts/errors.js';
import { isNever } from '../../contracts/filters/filter.js';
import type { JsonObject } from '../../contracts/json/json.js';
import { describeLimit } from '../../contracts/limits.js';
import { fieldNamed } from '../../contracts/schema/table-schema.js';
import type { CsvColumn } from '../../platform/tabular/csv-writer.js';
import type { Shape } from '../records/shape.js';

/** A CSV file names its columns first, so the rows of a table that keeps undeclared fields are read once to find them. */
export async function columnsOf(
  { view, fields }: Shape,
  pages: () => AsyncIterable<JsonObject[]>,
): Promise<CsvColumn[]> {
  const { table, access, moment, reader } = view;
  const names = new Set(fields ?? table.schema.fields.map(({ name }) => name));
  if (!fields && keepsUndeclaredFields(table)) {
    for await (const rows of pages()) {
      for (const row of rows) for (const name in row) names.add(name);
      if (names.size > table.schema.fields.length + reader.settings.limits.fields) {
        const limit = describeLimit(reader.settings.limits, 'fields');
        throw badRequest(`The rows have more undeclared fields than ${limit}. Give 'fields', or use format=ndjson`);
      }
    }
  }
  if (moment.includeDeleted) names.add('_deleted_at');
  return [...names].flatMap((name): CsvColumn[] => {
    const field = fieldNamed(table.schema, name);
    const readable = field && access.readableWhen.get(field.id);
    return readable && isNever(readable) ? [] : [field ?? { name, type: 'any', options: {} }];
  });
}
