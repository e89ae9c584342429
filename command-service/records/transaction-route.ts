import { z } from 'zod';
import type { Table } from '../../contracts/catalog/entries.js';
import { APP_PATH, success } from '../../platform/http/route.js';
import { commandRoute } from '../route.js';
import { decideRows, type RowsOutcome } from './decide-rows.js';
import { writableTable, type Operation } from './operation.js';
import { anyJson, oneRow, refuseIfMatch } from './row-input.js';
import { writtenRows } from './written-rows.js';

const table = z.string();
const ifMatch = z.union([z.string(), z.int().transform(String)]).optional();
const transactionBody = z.strictObject({
  operations: z.array(
    z.discriminatedUnion('op', [
      z.strictObject({ op: z.literal('create'), table, data: oneRow }),
      z.strictObject({ op: z.literal('upsert'), table, data: oneRow, unique_fields: z.array(z.string()).optional() }),
      z.strictObject({ op: z.literal('update'), table, id: anyJson.optional(), data: oneRow, if_match: ifMatch }),
      z.strictObject({ op: z.literal('delete'), table, id: anyJson, if_match: ifMatch }),
    ]),
  ),
});

function operationFrom(asked: z.infer<typeof transactionBody>['operations'][number], table: Table): Operation {
  switch (asked.op) {
    case 'create':
      return { op: 'create', table, data: asked.data };
    case 'upsert':
      return { op: 'upsert', table, data: asked.data, uniqueFields: asked.unique_fields };
    case 'update': {
      const row = asked.id === undefined ? undefined : { id: asked.id };
      return { op: 'update', table, data: asked.data, row, ifMatch: asked.if_match };
    }
    case 'delete':
      return { op: 'delete', table, row: { id: asked.id }, ifMatch: asked.if_match };
  }
}

export const transaction = commandRoute({
  method: 'POST',
  path: `${APP_PATH}/transactions`,
  summary: "Change rows of several of an app's tables in one commit",
  docs: { answers: { 200: 'Transaction' } },
  access: 'user',
  carriesRows: true,
  body: transactionBody,
  handle: ({ params: { app }, body, request }, { execute }) => {
    refuseIfMatch(request.headers['if-match']);
    return execute<RowsOutcome>({
      decide: (context) => {
        const operations = body.operations.map((asked) =>
          operationFrom(asked, writableTable(context.catalog, { app, table: asked.table })),
        );
        return decideRows(context, operations, true);
      },
      respond: (decision, catalog) => {
        const results = writtenRows(decision, catalog).map(({ operation, table, version, row }) => ({
          op: operation,
          table,
          version,
          data: row,
        }));
        return { body: success('Transaction committed successfully', results, { total: results.length }) };
      },
    });
  },
});
