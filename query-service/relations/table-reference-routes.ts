import { appNamed, TABLE_REFERENCES } from '../../contracts/catalog/entries.js';
import { presentTableReference } from '../../contracts/catalog/table-references.js';
import { APP_PATH, success } from '../../platform/http/route.js';
import { queryRoute, type QueryRoute } from '../query.js';

export const TABLE_REFERENCE_ROUTES: QueryRoute[] = [
  queryRoute({
    method: 'GET',
    path: `${APP_PATH}/table-references`,
    summary: "List an app's names for other apps' tables",
    access: 'admin',
    answer({ params }, { catalog }) {
      const { id } = appNamed(catalog, params.app);
      const references = catalog.all(TABLE_REFERENCES).filter(({ app }) => app === id);
      const data = references.map((reference) => presentTableReference(catalog, reference));
      return { body: success('References retrieved successfully', data, { total: data.length }) };
    },
  }),
];
