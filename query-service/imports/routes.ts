import { appNamed, TABLES } from '../../contracts/catalog/entries.js';
import { UNFINISHED_IMPORTS } from '../../contracts/records/imports.js';
import { APP_PATH, success } from '../../platform/http/route.js';
import { queryRoute, type QueryRoute } from '../query.js';

export const IMPORT_ROUTES: QueryRoute[] = [
  queryRoute({
    method: 'GET',
    path: `${APP_PATH}/imports`,
    summary: 'The imports that are being committed, or were stopped part of the way',
    access: 'admin',
    answer: ({ params }, { catalog }) => {
      const app = appNamed(catalog, params.app);
      const imports = catalog.all(UNFINISHED_IMPORTS).flatMap((entry) => {
        const tables = entry.tables.map((id) => catalog.require(TABLES, id));
        if (entry.app !== app.id || tables.some(({ deleted }) => deleted)) return [];
        const { id, done, total, updatedAt } = entry;
        return {
          id,
          tables: tables.map(({ name }) => name),
          imported_count: done,
          row_count: total,
          updated_at: updatedAt,
        };
      });
      return { body: success('Unfinished imports retrieved successfully', imports, { total: imports.length }) };
    },
  }),
];
