// The table that most scenarios use.
import { appAt, createApp, logIn, ok, uniqueName, type Api, type TestApp } from '../test/support/api.js';

export interface Item {
  sku: string;
  owner: string;
  category: number;
  name: string;
  price: number;
}

export const CATEGORIES = 1000;

export const ITEMS = {
  fields: [
    { name: 'id', type: 'integer' },
    { name: 'sku', type: 'string', constraints: { required: true, unique: true } },
    { name: 'owner', type: 'string' },
    { name: 'category', type: 'integer' },
    { name: 'name', type: 'string', constraints: { maxLength: 100 } },
    { name: 'price', type: 'number', constraints: { minimum: 0 } },
  ],
  primaryKey: ['id'],
  indexes: [{ name: 'by_category', fields: ['category', 'price'] }],
};

/** With the index that the manual advises for a list under a policy on `owner`. */
export const ITEMS_BY_OWNER = { ...ITEMS, indexes: [{ name: 'by_owner', fields: ['owner', 'category', 'price'] }] };

/** `ITEMS`, as one would write it by hand. */
export const ITEMS_SQL = `
  CREATE TABLE items (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, sku text COLLATE "C" NOT NULL UNIQUE, owner text COLLATE "C",
    category bigint, name text COLLATE "C", price numeric);
  CREATE INDEX ON items (category, price)`;

/** Takes a JSON list of items. */
export const INSERT_ITEMS = `INSERT INTO items (sku, owner, category, name, price)
  SELECT * FROM json_to_recordset($1) AS r(sku text, owner text, category bigint, name text, price numeric)`;

export function item(index: number, owner: string): Item {
  const price = ((index * 7919) % 100_000) / 100;
  return { sku: `sku-${index}`, owner, category: index % CATEGORIES, name: `Item number ${index}`, price };
}

export function randomBelow(limit: number): number {
  return Math.floor(Math.random() * limit);
}

export interface OwnedItems {
  app: TestApp;
  /** The table's rows, as an ordinary user whom a policy allows those that are theirs. */
  rows: Api;
  owner: string;
}

export async function ownedItems(admin: Api, provider = 'flat_table', schema = ITEMS): Promise<OwnedItems> {
  const app = await createApp(admin, { items: schema }, provider);
  const [username, password] = [uniqueName('user'), uniqueName('password')];
  const user = { username, email: `${username}@example.com`, password, confirm_password: password };
  const { id: owner } = (await ok(admin.post('/api/users/', user))).data as { id: string };
  const rule = {
    actions: ['read', 'create', 'update', 'delete', 'history'],
    effect: 'EFFECT_ALLOW',
    roles: ['user'],
    condition: { match: { expr: 'R.attr.owner == P.id' } },
  };
  await ok(
    app.api.post('policies/', { policy_type: 'resource', entity_type: 'datatable', name: 'items', rules: [rule] }),
  );
  return { app, owner, rows: appAt(await logIn(admin.base, username, password), app.slug).rows('items') };
}
