// The JSON that routes answer with.
import { BOOLEAN, INTEGER, listOf, OBJECT, objectOf, ref, TEXT, type Schema } from './json-schema.js';

const COUNT_OR_NULL: Schema = { type: ['integer', 'null'] };
const ROW: Schema = { ...OBJECT, description: "The table's fields, by name" };
const ROWS = listOf(ROW);

function envelope(data: Schema, more: Record<string, Schema> = {}): Schema {
  return objectOf({ status: { const: 'success' }, message: TEXT, data, ...more });
}

const PAGING = { total: INTEGER, pagination: ref('Pagination') };

export const SHAPES = {
  Success: objectOf({ status: { const: 'success' }, message: TEXT, data: {} }, PAGING),
  Error: objectOf(
    {
      status: { const: 'error' },
      success: { const: false },
      status_code: INTEGER,
      code: { ...TEXT, examples: ['VALIDATION_ERROR'] },
      message: TEXT,
    },
    {
      detail: TEXT,
      error: { type: ['string', 'object'] },
      errors: { type: ['object', 'array'], description: 'Messages by field, or for a package a list' },
      problems: listOf(objectOf({ message: TEXT }, { row: INTEGER, field: TEXT })),
      data: {},
    },
  ),
  Pagination: objectOf(
    { offset: INTEGER, limit: COUNT_OR_NULL, count: INTEGER, has_next: BOOLEAN, has_previous: BOOLEAN },
    { current_page: COUNT_OR_NULL, total_pages: COUNT_OR_NULL, next_cursor: { type: ['string', 'null'] } },
  ),
  Row: envelope(ROW),
  RowOrRows: envelope({ anyOf: [ROW, ROWS] }),
  Listing: objectOf(
    {
      status: { const: 'success' },
      message: TEXT,
      data: {
        description: 'Rows or groups. With format=graph, nodes and edges',
        anyOf: [ROWS, objectOf({ nodes: ROWS, edges: listOf(OBJECT) })],
      },
    },
    { ...PAGING, aggregates: OBJECT },
  ),
  Records: envelope(objectOf({ records: ROWS, count: INTEGER })),
  Deleted: envelope(objectOf({ deleted_count: INTEGER }), { deleted_count: INTEGER }),
  Transaction: envelope(listOf(objectOf({ op: TEXT, table: TEXT }, { version: INTEGER, data: {} }))),
  Tokens: objectOf({ access: TEXT }, { refresh: TEXT }),
  Session: objectOf({
    status: { const: 200 },
    data: objectOf({ user: OBJECT }),
    meta: objectOf({ is_authenticated: BOOLEAN }, { access_token: TEXT, refresh_token: TEXT, session_token: TEXT }),
  }),
  Verdicts: objectOf({
    request_id: TEXT,
    results: listOf(
      objectOf({
        resource: objectOf({ id: TEXT, kind: TEXT }),
        actions: { ...OBJECT, additionalProperties: { enum: ['EFFECT_ALLOW', 'EFFECT_DENY'] } },
      }),
    ),
  }),
  Task: objectOf({ status: { ...TEXT, description: "The task's state" }, message: TEXT, data: OBJECT }),
  Health: objectOf({ status: { enum: ['live', 'ready'] } }),
  Document: objectOf({ openapi: TEXT, paths: OBJECT }),
} satisfies Record<string, Schema>;

export type ShapeName = keyof typeof SHAPES;
