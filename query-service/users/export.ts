import type { Catalog } from '../../contracts/catalog/catalog.js';
import { APPS } from '../../contracts/catalog/entries.js';
import { preferencesOf, presentApiKey } from '../../contracts/identity/present-user.js';
import { userAt } from '../../contracts/identity/principal.js';
import { findUser, type User } from '../../contracts/identity/users.js';
import { BUCKETS, OBJECTS } from '../../contracts/modules/buckets.js';
import { INVOCATIONS, presentInvocation } from '../../contracts/modules/invocations.js';
import { success } from '../../platform/http/route.js';
import { auditTerm } from '../../storage/postgres/audit-terms.js';
import { queryRoute, type QueryRoute } from '../query.js';
import { apiKeysOf, withLastLogin } from './account.js';
import { rowsAbout } from './rows-about.js';

export const USER_EXPORT_ROUTES: QueryRoute[] = [
  queryRoute({
    method: 'GET',
    path: '/api/users/:username/export',
    summary: 'All that is held about a user',
    access: 'user',
    answer: async ({ params: { username } }, reader) => {
      const { catalog, database, principal, layout } = reader;
      const evenIfDeleted = principal.standing === 'user' ? undefined : findUser(catalog, username);
      const user = evenIfDeleted ?? userAt(catalog, principal, username);
      const [[count, first, last] = []] = await database.run({
        text: `SELECT count(*), min(position), max(position) FROM ${layout.audit} WHERE terms @> ARRAY[$1]`,
        values: [auditTerm('actor', user.id)],
      });
      const tables = [...(await rowsAbout(reader, user))].map(([table, rows]) => ({
        app: catalog.require(APPS, table.app).slug,
        table: table.name,
        rows: [...rows.values()],
      }));
      const held = {
        user: await withLastLogin(reader, user),
        preferences: preferencesOf(user),
        api_keys: apiKeysOf(catalog, user).map(presentApiKey),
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
