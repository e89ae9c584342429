import { beforeAll, describe, inject } from 'vitest';
import { adminOf, createApp, ok, PROVIDERS, queryString } from '../../support/api.js';

let admin;

export function sharedAdmin() {
  return (admin ??= adminOf(inject('varve')));
}

/** Reads from an app. A query is its text, as it stands in a URL, or an object. */
export function queriesOn(app) {
  const read = (table, query = '') => app.rows(table).get(typeof query === 'string' ? `?${query}` : queryString(query));
  const rows = async (table, query) => (await ok(read(table, query))).data;
  return {
    app,
    read,
    rows,
    ids: async (table, query) => (await rows(table, query)).map(({ id }) => id),
    send: (method, path, body) => app.api.send(method, path, body),
    /** Every row, by following cursors. */
    async walk(table, query, size) {
      const parameters = Object.fromEntries(new URLSearchParams(query));
      const found = [];
      for (let cursor: string | null = ''; cursor !== null;) {
        const { body } = await ok(read(table, { ...parameters, page_size: size, cursor }));
        found.push(...body.data);
        cursor = body.pagination.next_cursor;
      }
      return found;
    },
  };
}

/** `tables` holds a `schema` and `rows` for each name. */
export async function loadApp(provider, tables) {
  const schemas = Object.fromEntries(Object.entries(tables).map(([name, { schema }]) => [name, schema]));
  const app = await createApp(await sharedAdmin(), schemas, provider);
  for (const [name, { rows }] of Object.entries(tables)) await ok(app.rows(name).post('', rows));
  return { provider, ...queriesOn(app) };
}

/** Runs the same cases on each provider, and again after a rebuild. */
export function onEachProvider(tables, cases, prepare = () => undefined) {
  describe.each(PROVIDERS)('%s', (provider) => {
    const loaded = {};
    beforeAll(async () => prepare(Object.assign(loaded, await loadApp(provider, tables))));
    describe('as written', () => cases(loaded));
    describe('after a rebuild', () => {
      beforeAll(() => loaded.app.rebuild());
      cases(loaded);
    });
  });
}
