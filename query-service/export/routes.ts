import { Readable } from 'node:stream';
import { withNamedRefs } from '../../contracts/datastores/portable-refs.js';
import { badRequest } from '../../contracts/errors.js';
import { stringifyJson, type JsonObject } from '../../contracts/json/json.js';
import { TABLE_PATH, type Answer } from '../../platform/http/route.js';
import { csvHeader, csvRows } from '../../platform/tabular/csv-writer.js';
import { beginRead, type Read } from '../planning/begin-read.js';
import { planFilter } from '../planning/conditions.js';
import { Names } from '../planning/names.js';
import { planOrder, sortKeys } from '../planning/ordering.js';
import { FILTER_OPTIONS, ORDER_OPTIONS, TIME_OPTIONS } from '../planning/parameters.js';
import { queryRoute, type QueryRoute } from '../query.js';
import { planShape, presentRows } from '../records/shape.js';
import { columnsOf } from './columns.js';

const EXPORT_OPTIONS = new Set([...TIME_OPTIONS, ...FILTER_OPTIONS, ...ORDER_OPTIONS, 'fields', 'format', 'raw']);
const MEDIA_TYPES = new Map([
  ['csv', 'text/csv'],
  ['ndjson', 'application/x-ndjson'],
]);

async function answerExport({ view, parameters }: Read): Promise<Answer> {
  const format = parameters.text('format') ?? 'csv';
  const mediaType = MEDIA_TYPES.get(format);
  if (!mediaType) throw badRequest(`'format' must be csv or ndjson`);
  const style = { escapeFormulas: parameters.flag('raw') !== true, missing: '' };
  const names = new Names(view);
  const { filter } = await planFilter(names, parameters.clauses, parameters.text('search'));
  const order = await planOrder(names, sortKeys(parameters), undefined);
  const shape = await planShape(view, parameters);

  async function* pages(): AsyncGenerator<JsonObject[]> {
    for await (const rows of view.stream(filter, order)) {
      for (const row of rows) row.values = withNamedRefs(view.reader.catalog, view.table, row.values);
      yield await presentRows(shape, rows);
    }
  }
  const columns = format === 'csv' ? await columnsOf(shape, pages) : undefined;
  const write = (rows: JsonObject[]): string =>
    columns ? csvRows(columns, rows, style) : rows.map((row) => `${stringifyJson(row)}\n`).join('');

  // The first page is read while a failure can still be told by the status. A later one cuts the connection.
  const rest = pages();
  const first = await rest.next();
  async function* texts(): AsyncGenerator<string> {
    yield (columns ? csvHeader(columns, style) : '') + (first.done ? '' : write(first.value));
    for await (const rows of rest) yield write(rows);
  }
  return {
    body: Readable.from(texts(), { objectMode: false }),
    headers: {
      'content-type': `${mediaType}; charset=utf-8`,
      'content-disposition': `attachment; filename="${view.table.name.replace(/[^\w.-]/g, '_')}.${format}"`,
      'varve-position': String(view.moment.asOf ?? view.reader.position),
    },
  };
}

export const EXPORT_ROUTES: QueryRoute[] = [
  queryRoute({
    method: 'GET',
    path: `${TABLE_PATH}/export`,
    summary: 'Export rows as CSV or JSON Lines',
    docs: { parameters: EXPORT_OPTIONS, answers: { 200: ['text/csv', 'application/x-ndjson'] } },
    access: 'user',
    query: 'open',
    answer: async (call, reader) => answerExport(await beginRead(reader, call, EXPORT_OPTIONS)),
  }),
];
