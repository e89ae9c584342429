import { z } from 'zod';
import type { App } from '../../contracts/catalog/entries.js';
import { invalid } from '../../contracts/errors.js';
import { connectionSchema, presentQuery, QUERIES, type SavedQuery } from '../../contracts/modules/queries.js';
import { checkTemplate, LONGEST_QUERY } from '../../contracts/modules/query-template.js';
import type { CatalogDraft } from '../catalog-draft.js';
import { appModuleRoutes } from '../modules/app-module.js';
import { descriptionSchema, identify, namedBody, orKept, save } from '../modules/definitions.js';
import { secretKey } from '../secrets/deciders.js';
import { tagIds, tagList } from '../tags/deciders.js';

export const queryBody = namedBody.extend({
  description: descriptionSchema.optional(),
  query_text: z.string().min(1).max(LONGEST_QUERY),
  connection_type: connectionSchema.optional(),
  secret_key: secretKey.nullish(),
  tags: tagList,
});

export function saveQuery(
  draft: CatalogDraft,
  app: App,
  details: Partial<z.infer<typeof queryBody>>,
  old?: SavedQuery,
): SavedQuery {
  const { query_text: text = old?.text ?? '', connection_type: connection = old?.connection ?? 'external' } = details;
  const secretKey = connection === 'external' ? orKept(details.secret_key, old?.secretKey) : null;
  if (connection === 'internal') checkTemplate(text);
  else if (secretKey === null) {
    const message =
      "is required for an external connection. For the app's own tables, set connection_type to internal.";
    throw invalid([{ field: 'secret_key', message }]);
  }
  return save(draft, QUERIES, old, {
    app: app.id,
    ...identify(details, old),
    description: details.description ?? old?.description ?? '',
    text,
    connection,
    secretKey,
    tags: tagIds(draft, details.tags, old),
  });
}

export const ANALYTICS_ROUTES = appModuleRoutes('analytics/queries', {
  noun: 'Query',
  kind: QUERIES,
  body: queryBody,
  prepare: (body) => body,
  save: saveQuery,
  present: presentQuery,
});
