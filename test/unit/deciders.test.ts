import { describe, expect, test } from 'vitest';
import { createApp, deleteApp, updateApp } from '../../command-service/apps/decide-apps.js';
import { datasourceFor } from '../../command-service/apps/decide-datasources.js';
import { CatalogDraft } from '../../command-service/catalog-draft.js';
import { decideRows } from '../../command-service/records/decide-rows.js';
import { createTable } from '../../command-service/tables/decide-tables.js';
import { Catalog } from '../../contracts/catalog/catalog.js';
import { findTable } from '../../contracts/catalog/entries.js';
import { NEVER } from '../../contracts/filters/filter.js';
import { accessWith, contextOf, decided } from '../support/deciding.js';
import { catalogOf } from '../support/schemas.js';

const id = { name: 'id', type: 'integer' };
const refersToAuthors = (onDelete: string) => ({
  fields: [id, { name: 'author', type: 'integer' }],
  primaryKey: ['id'],
  foreignKeys: [{ fields: ['author'], reference: { resource: 'authors', fields: ['id'] }, 'x-actions': { onDelete } }],
});
const catalog = catalogOf({
  authors: {
    fields: [
      id,
      { name: 'name', type: 'string', constraints: { unique: true } },
      { name: 'tier', type: 'string', default: 'new' },
    ],
    primaryKey: ['id'],
  },
  books: refersToAuthors('CASCADE'),
  talks: refersToAuthors('SET NULL'),
  tokens: { fields: [{ name: 'id', type: 'string', format: 'uuid' }], primaryKey: ['id'] },
});

const created = (table: number, row: number, values, version = 1) => ({
  type: 'RowCreated',
  v: 1,
  table,
  row,
  version,
  values,
});
const ANN = created(1, 1, { f1: 5, f2: 'Ann', f3: 'new' });

function when(given, operations, { access = accessWith(), limits = {} } = {}) {
  const resolved = operations.map((operation) => ({ ...operation, table: findTable(catalog, 1, operation.table) }));
  return decided(decideRows(contextOf(catalog, given, limits), resolved, true), access).events;
}

describe('the row decider', () => {
  test('writes generated keys and defaults into the event, by field id', () => {
    const operations = [
      { op: 'create', table: 'authors', data: { name: 'Bo' } },
      { op: 'create', table: 'tokens', data: {} },
    ];
    expect(when([ANN], operations)).toStrictEqual([
      created(1, 2, { f1: 6, f2: 'Bo', f3: 'new' }),
      created(4, 1, { f1: '00000000-0000-4000-8000-000000000001' }),
    ]);
  });

  test('records the whole row after an update, and which fields changed', () => {
    expect(when([ANN], [{ op: 'update', table: 'authors', data: { id: 5, name: 'Ann', tier: null } }])).toEqual([
      { type: 'RowUpdated', v: 1, table: 1, row: 1, version: 2, values: { f1: 5, f2: 'Ann' }, changed: ['f3'] },
    ]);
  });

  test('spells out what a delete does to other rows', () => {
    const given = [ANN, created(2, 1, { f1: 1, f2: 5 }), created(2, 2, { f1: 2 }), created(3, 1, { f1: 1, f2: 5 })];
    expect(when(given, [{ op: 'delete', table: 'authors', row: { id: 5 } }])).toEqual([
      { type: 'RowDeleted', v: 1, table: 1, row: 1, version: 2 },
      { type: 'RowDeleted', v: 1, table: 2, row: 1, version: 2, cause: { key: 'k2', row: 1 } },
      {
        type: 'RowUpdated',
        v: 1,
        table: 3,
        row: 1,
        version: 2,
        values: { f1: 1 },
        changed: ['f2'],
        cause: { key: 'k2', row: 1 },
      },
    ]);
    expect(() =>
      when(given, [{ op: 'delete', table: 'authors', row: { id: 5 } }], { limits: { commitEvents: 2 } }),
    ).toThrow('VARVE_MAX_COMMIT_EVENTS');
  });

  test("continues a deleted row's history when its key is used again", () => {
    const given = [ANN, { type: 'RowDeleted', v: 1, table: 1, row: 1, version: 2 }];
    expect(when(given, [{ op: 'create', table: 'authors', data: { id: 5, name: 'Ann' } }])).toEqual([
      created(1, 1, ANN.values, 3),
    ]);
  });

  test.each([
    [{ op: 'create', table: 'authors', data: { name: 'Ann' } }, {}, 409],
    [{ op: 'create', table: 'books', data: { author: 6 } }, {}, 409],
    [{ op: 'update', table: 'authors', data: { id: 5 }, ifMatch: '"2"' }, {}, 412],
    [{ op: 'update', table: 'authors', data: { id: 5 } }, { read: NEVER }, 404],
    [{ op: 'delete', table: 'authors', row: { id: 5 } }, { delete: NEVER }, 403],
    [
      { op: 'update', table: 'authors', data: { id: 5, tier: 'gold' } },
      { update: { kind: 'compare', operand: { field: 'f3' }, comparison: 'eq', value: 'new' } },
      403,
    ],
  ])('rejects %j', (operation, rows, status) => {
    expect(() => when([ANN], [operation], { access: accessWith(rows) })).toThrow(expect.objectContaining({ status }));
  });
});

describe('the catalog deciders', () => {
  test('number what they create, and record nothing for no change', () => {
    const draft = new CatalogDraft(contextOf(Catalog.EMPTY));
    const app = createApp(draft, { name: 'Book Club' });
    updateApp(draft, app, { name: 'Book Club' });
    datasourceFor(draft, app, 'jsonb');
    datasourceFor(draft, app, 'jsonb');
    expect(draft.events).toStrictEqual([
      { type: 'AppCreated', v: 1, app: 1, slug: 'book-club', name: 'Book Club', description: '' },
      {
        type: 'DatasourceCreated',
        v: 1,
        app: 1,
        datasource: 1,
        provider: 'jsonb',
        slug: 'jsonb',
        name: 'jsonb',
        description: '',
        config: {},
      },
    ]);
  });

  test("delete an app's tables and datasources with it, and never use its id again", () => {
    const given = new CatalogDraft(contextOf(Catalog.EMPTY));
    const app = createApp(given, { name: 'a' });
    createTable(given, datasourceFor(given, app, 'jsonb'), { name: 't' }, { fields: [id] });
    const draft = new CatalogDraft(contextOf(given.catalog));
    deleteApp(draft, app);
    createApp(draft, { name: 'a' });
    expect(draft.events).toStrictEqual([
      { type: 'TableDeleted', v: 1, table: 1 },
      { type: 'DatasourceDeleted', v: 1, app: 1, datasource: 1 },
      { type: 'AppDeleted', v: 1, app: 1 },
      { type: 'AppCreated', v: 1, app: 2, slug: 'a', name: 'a', description: '' },
    ]);
  });
});
