// Tables for tests of pure code, made without a server.
import { Catalog, put } from '../../contracts/catalog/catalog.js';
import { APPS, findTable, TABLES, type Provider, type Table } from '../../contracts/catalog/entries.js';
import { DEFAULT_LIMITS } from '../../contracts/limits.js';
import { resolveSchema, type SchemaContext } from '../../contracts/schema/resolve-schema.js';

const LIFETIME = { createdAt: '2024-01-01T00:00:00.000Z', updatedAt: '2024-01-01T00:00:00.000Z' };

export const SHOP = Catalog.EMPTY.with([
  put(APPS, { id: 1, slug: 'shop', name: 'Shop', description: '', ...LIFETIME }),
]);

type Options = Partial<SchemaContext & { catalog: Catalog; name: string; provider: Provider }>;

export function tableOf(
  descriptor,
  { catalog = SHOP, name = 'things', provider = 'flat_table', ...context }: Options = {},
): Table {
  const id = findTable(catalog, 1, name)?.id ?? catalog.nextId(TABLES);
  const schema = resolveSchema(descriptor, {
    tableId: id,
    tableName: name,
    limits: DEFAULT_LIMITS,
    findTarget: (resource) => findTable(catalog, 1, resource),
    ...context,
  });
  const details = { title: '', description: '', config: {}, materialized: true, shape: 1, ...LIFETIME };
  return { id, app: 1, datasource: 1, provider, name, schema, ...details };
}

/** A catalog with these tables, each of which may refer to those before it. */
export function catalogOf(descriptors): Catalog {
  return Object.entries(descriptors).reduce(
    (catalog, [name, descriptor]) => catalog.with([put(TABLES, tableOf(descriptor, { catalog, name }))]),
    SHOP,
  );
}
