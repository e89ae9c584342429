import type { Catalog } from '../../contracts/catalog/catalog.js';
import { APPS, TABLES, type Table } from '../../contracts/catalog/entries.js';
import { tablesAbout } from '../../contracts/erasure/subjects.js';
import { anyOf, isNever, type Filter } from '../../contracts/filters/filter.js';
import { API_KEYS } from '../../contracts/identity/credentials.js';
import { preferencesOf, presentApiKey, presentUser } from '../../contracts/identity/present-user.js';
import { userAt } from '../../contracts/identity/principal.js';
import { findUser, type User } from '../../contracts/identity/users.js';
import type { Json, JsonObject } from '../../contracts/json/json.js';
import { BUCKETS, OBJECTS } from '../../contracts/modules/buckets.js';
import { INVOCATIONS, presentInvocation } from '../../contracts/modules/invocations.js';
import type { FoundRow } from '../../storage/row-store.js';
import { success } from '../../platform/http/route.js';
import { auditTerm } from '../../storage/postgres/audit-terms.js';
import { lastLogins } from '../../storage/postgres/last-logins.js';
import { openTable } from '../planning/table-view.js';
import { queryRoute, type QueryRoute, type Reader } from '../query.js';

interface Held {
  table: Table;
  rows: Map<number, JsonObject>;
}

export const USER_EXPORT_ROUTES: QueryRoute[] = [
  queryRoute({
    method: 'GET',
    path: '/api/users/:username/export',
    summary: 'All that is held about a user',
    access: 'user',
    answer: async ({ params: { username } }, reader) => {
      const { catalog, database, tenant, principal, layout } = reader;
      const deleted = principal.standing === 'user' ? undefined : findUser(catalog, username);
      const user = deleted ?? userAt(catalog, principal, username);
      const [[count, first, last] = []] = await database.run({
        text: `SELECT count(*), min(position), max(position) FROM ${layout.audit} WHERE terms @> ARRAY[$1]`,
        values: [auditTerm('actor', user.id)],
      });
      const tables = (await rowsAbout(reader, user)).map(({ table, rows }) => ({
        app: catalog.require(APPS, table.app).slug,
        table: table.name,
        rows: [...rows.values()],
      }));
      const held = {
        user: presentUser(catalog, user, (await lastLogins(database, tenant, user.id)).get(user.id) ?? null),
        preferences: preferencesOf(user),
        api_keys: catalog
          .all(API_KEYS)
          .filter((key) => key.user === user.id)
          .map(presentApiKey),
        commits: {
          count: Number(count),
          first_position: first ? Number(first) : null,
          last_position: last ? Number(last) : null,
        },
        tables,
        invocations: catalog
          .all(INVOCATIONS)
          .flatMap((call) => (call.user === user.id ? presentInvocation(catalog, call) : [])),
        files: filesOf(catalog, user),
        limited_by_policies: principal.standing === 'user',
      };
      return { body: success('User data exported successfully', held) };
    },
  }),
];

function filesOf(catalog: Catalog, user: User): object[] {
  return catalog
    .all(OBJECTS)
    .filter(({ createdBy }) => createdBy === user.id)
    .map(({ app, bucket, path, content }) => ({
      app: catalog.require(APPS, app).slug,
      bucket: catalog.require(BUCKETS, bucket).slug,
      path,
      size: content.size,
    }));
}

/** The rows with a foreign key to the user, and then those whose `x-subject` is a row that is about the user. */
async function rowsAbout(reader: Reader, user: User): Promise<Held[]> {
  const { catalog } = reader;
  const held = new Map<Table, Held>();
  const pending = catalog.all(TABLES).flatMap((table) => {
    const fields = table.schema.foreignKeys.flatMap((key) => (key.table === 'auth_user' ? key.fields : []));
    const filter = anyOf(fields.map((field) => isIn(field, [user.id])));
    const isAbout = (row: FoundRow): boolean => row.values[table.schema.subject ?? ''] === user.id;
    return table.materialized && fields.length > 0 ? [{ table, filter, isAbout }] : [];
  });
  for (const { table, filter, isAbout } of pending) {
    const found = await collect(reader, table, filter, held);
    const subjects = found.filter(isAbout);
    for (const { table: child, key } of subjects.length > 0 ? tablesAbout(catalog, table.id) : []) {
      const values = subjects.flatMap(({ values }) => values[key.references[0] ?? ''] ?? []);
      pending.push({ table: child, filter: isIn(key.fields[0] ?? '', values), isAbout: () => true });
    }
  }
  return [...held.values()].filter(({ rows }) => rows.size > 0);
}

/** Gives the rows that were not held yet. Deleted rows count, for a caller who may see them. */
async function collect(reader: Reader, table: Table, filter: Filter, held: Map<Table, Held>): Promise<FoundRow[]> {
  const { rows: allowed } = await reader.authorizer.tableAccess(reader, table);
  const entry = held.get(table) ?? { table, rows: new Map<number, JsonObject>() };
  if (isNever(allowed.read)) return [];
  held.set(table, entry);
  const view = await openTable(reader, table, { includeDeleted: !isNever(allowed.history) });
  const found: FoundRow[] = [];
  for await (const page of view.stream(filter)) {
    for (const row of page.filter(({ id }) => !entry.rows.has(id))) {
      entry.rows.set(row.id, { ...view.present(row.values), ...(row.deletedAt && { _deleted_at: row.deletedAt }) });
      found.push(row);
    }
  }
  return found;
}

function isIn(field: string, values: Json[]): Filter {
  return { kind: 'in', operand: { field }, values };
}
