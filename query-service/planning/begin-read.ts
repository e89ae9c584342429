import { readableTableAt, type TableAddress } from '../../contracts/catalog/entries.js';
import type { JsonObject } from '../../contracts/json/json.js';
import { momentOf } from './moment.js';
import { ReadParameters } from './parameters.js';
import { openTable, type TableView } from './table-view.js';
import type { Reader } from '../query.js';

export interface Read {
  view: TableView;
  parameters: ReadParameters;
}

/** Reads a request's parameters, of which it takes `options`, and opens its table at the moment that they name. */
export async function beginRead(
  reader: Reader,
  call: { params: TableAddress; search: URLSearchParams; body?: JsonObject },
  options: ReadonlySet<string>,
): Promise<Read> {
  const table = readableTableAt(reader.catalog, call.params);
  const parameters = new ReadParameters({ schema: table.schema, limits: reader.settings.limits }, options);
  parameters.addQuery(call.search).addBody(call.body ?? {});
  return { view: await openTable(reader, table, await momentOf(reader, parameters)), parameters };
}
