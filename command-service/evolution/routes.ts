import { tableAt, type Table } from '../../contracts/catalog/entries.js';
import { Refusal, type Problem } from '../../contracts/errors.js';
import { isJsonObject, type Json } from '../../contracts/json/json.js';
import { fieldNamed } from '../../contracts/schema/table-schema.js';
import { successAndBare, tablePaths } from '../../platform/http/route.js';
import type { Deciding, DecisionContext } from '../command.js';
import { checkRowCount, decideRows } from '../records/decide-rows.js';
import { oneOrManyRows } from '../records/row-input.js';
import { commandRoute, type CommandRoute } from '../route.js';

/** A row, a list of rows, or either under `data`. */
function rowsIn(table: Table, body: Json): Json[] {
  const isWrapped = isJsonObject(body) && Object.keys(body).join() === 'data' && !fieldNamed(table.schema, 'data');
  const rows = isWrapped ? (body.data ?? null) : body;
  return Array.isArray(rows) ? rows : [rows];
}

/** Decides the rows as a create would, so keys, references and the caller's rights count too. */
function* problemsIn(context: DecisionContext, table: Table, rows: readonly Json[]): Deciding<readonly Problem[]> {
  checkRowCount(rows.length, context.limits);
  try {
    yield* decideRows(
      context,
      rows.map((data) => ({ op: 'create', table, data })),
      true,
    );
    return [];
  } catch (error) {
    if (!(error instanceof Refusal) || ![400, 409].includes(error.status)) throw error;
    return error.details.problems?.length ? error.details.problems : [{ message: error.message }];
  }
}

export const EVOLUTION_ROUTES: CommandRoute[] = [
  commandRoute({
    method: 'POST',
    path: tablePaths('/validate'),
    summary: 'Check rows without storing them',
    access: 'user',
    carriesRows: true,
    body: oneOrManyRows,
    handle: ({ params, body }, { execute }) =>
      execute<{ valid: boolean; row_count: number; errors: readonly Problem[] }>({
        *decide(context) {
          const table = tableAt(context.catalog, params);
          const rows = rowsIn(table, body);
          const errors = yield* problemsIn(context, table, rows);
          return { events: [], outcome: { valid: errors.length === 0, row_count: rows.length, errors } };
        },
        respond: ({ outcome }) => ({
          body: successAndBare(outcome.valid ? 'The rows are valid' : 'Some rows are not valid', outcome),
        }),
      }),
  }),
];
