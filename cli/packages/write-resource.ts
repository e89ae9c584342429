import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { getOwn, sameJson, type Json, type JsonObject } from '../../contracts/json/json.js';
import { objectsIn } from '../../contracts/json/objects.js';
import { DEFAULT_LIMITS } from '../../contracts/limits.js';
import { rulesOf } from '../../contracts/schema/field-types/rules.js';
import type { FieldType } from '../../contracts/schema/table-schema.js';
import { isBlank } from '../../platform/tabular/csv-records.js';
import { cellText, csvHeader, csvRows, type CsvColumn } from '../../platform/tabular/csv-writer.js';
import { jsonRecords } from '../../platform/tabular/json-records.js';
import type { AppSchemas } from './app-tables.js';
import { localFile } from './package-files.js';
import { portableSchema, resourceNames, TABLE_NAME_KEY, TABLE_SCHEMA_KEY } from './portable-schema.js';

const PLAIN = { escapeFormulas: false, missing: '' };
const UNLIMITED = { ...DEFAULT_LIMITS, rowBytes: Infinity, jsonDepth: Infinity };

/** Writes a table's rows, which arrive as JSON Lines, as CSV if that loses nothing, and gives the resource for them. */
export async function writeResource(
  folder: string,
  table: AppSchemas['resources'][number],
  tableNames: readonly string[],
  lines: Readable,
): Promise<{ resource: JsonObject; rowCount: number }> {
  const names = resourceNames(tableNames);
  const name = names.get(table.name) ?? table.name;
  const linesFile = join(folder, 'data', `${name}.jsonl`);
  await pipeline(lines, createWriteStream(linesFile));
  async function* batches(): AsyncGenerator<JsonObject[]> {
    if (lines.readableDidRead) {
      for await (const records of jsonRecords(localFile(linesFile), undefined, UNLIMITED))
        yield records.map(({ value }) => value as JsonObject);
    }
  }

  const portable = portableSchema(table.name, table.schema, names);
  const columns = objectsIn(portable.fields).map((field) => ({
    name: field.name as string,
    type: field.type as FieldType,
    options: field,
  }));
  const { rowCount, fitsCsv, missing } = await survey(columns, batches());
  if (fitsCsv) {
    const style = { ...PLAIN, missing };
    await pipeline(
      async function* () {
        yield csvHeader(columns, style);
        for await (const rows of batches()) yield csvRows(columns, rows, style);
      },
      createWriteStream(join(folder, 'data', `${name}.csv`)),
    );
    await rm(linesFile);
  }

  const schema = fitsCsv ? { ...portable, ...(missing !== '' && { missingValues: [missing] }) } : forJson(portable);
  const resource: JsonObject = {
    ...table,
    name,
    ...(name !== table.name && { [TABLE_NAME_KEY]: table.name }),
    profile: fitsCsv ? 'tabular-data-resource' : 'data-resource',
    path: `data/${name}.${fitsCsv ? 'csv' : 'jsonl'}`,
    format: fitsCsv ? 'csv' : 'jsonl',
    encoding: 'utf-8',
    // Without `keys`, other tools take the first row's undeclared fields for columns that the schema lacks.
    dialect: fitsCsv
      ? { delimiter: ',', doubleQuote: true, skipInitialSpace: false }
      : { json: { keys: columns.map((column) => column.name) } },
    schema,
    ...(!sameJson(schema, table.schema) && { [TABLE_SCHEMA_KEY]: table.schema }),
  };
  return { resource, rowCount };
}

/** `missing` is a cell for null that no text of the table is: empty, or else `\N`, `\NN`… */
async function survey(
  columns: readonly CsvColumn[],
  batches: AsyncIterable<JsonObject[]>,
): Promise<{ rowCount: number; fitsCsv: boolean; missing: string }> {
  let [rowCount, fitsCsv, hasEmptyText, longestMarker] = [0, true, false, 1];
  for await (const rows of batches) {
    rowCount += rows.length;
    for (const row of rows) {
      const values = columns.map(({ name }) => getOwn(row, name) ?? null);
      fitsCsv &&=
        Object.keys(row).length === columns.length && values.some((value) => value !== null && !isBlank(value));
      fitsCsv &&= columns.every((column, index) => survivesAsCell(column, values[index] ?? null));
      hasEmptyText ||= values.includes('');
      for (const value of values)
        if (typeof value === 'string' && /^\\N+$/.test(value)) longestMarker = Math.max(longestMarker, value.length);
    }
  }
  return { rowCount, fitsCsv, missing: hasEmptyText ? '\\'.padEnd(longestMarker + 1, 'N') : '' };
}

function survivesAsCell(column: CsvColumn, value: Json): boolean {
  if (value === null) return true;
  if (column.type === 'any') return typeof value === 'string';
  if (column.type !== 'list') return true;
  const text = cellText(column, value, PLAIN);
  return /[^\s\\N]/.test(text) && sameJson(rulesOf('list').reader(column.options, 'cell')(text) as Json, value);
}

function forJson(schema: JsonObject): JsonObject {
  const fields = objectsIn(schema.fields).map((field) =>
    field.type === 'geopoint' ? { ...field, format: 'array' } : field,
  );
  return { ...schema, fields, missingValues: [] };
}
