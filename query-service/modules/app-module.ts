import { z } from 'zod';
import type { Resource } from '../../contracts/access/access.js';
import { appNamed } from '../../contracts/catalog/entries.js';
import type { Catalog, Kind } from '../../contracts/catalog/catalog.js';
import { entryInApp, ofApp } from '../../contracts/modules/definitions.js';
import { hasAnyTag, type Tagged } from '../../contracts/modules/tags.js';
import { isFound } from '../../platform/http/listing.js';
import { APP_PATH, successAndBare } from '../../platform/http/route.js';
import { queryRoute, type QueryRoute } from '../query.js';
import { namedListParameters, offsetParameters, resultsOf } from './listing.js';
import { readable } from './readable.js';

interface InApp extends Tagged {
  id: number;
  app: number;
  slug: string;
  name: string;
  createdAt: string;
  updatedAt: string;
}

interface AppModule<Entry extends InApp> {
  /** In lower case, it is also the type of its resources in policies. */
  noun: string;
  kind: Kind<Entry>;
  /** Parameters that a listed entry's value must equal. */
  filters: Record<string, (entry: Entry) => string | boolean>;
  present: (catalog: Catalog, entry: Entry) => object;
}

/** A user sees the definitions on which a policy gives them `read`. */
export function appModuleRoutes<Entry extends InApp>(collection: string, module: AppModule<Entry>): QueryRoute[] {
  const { noun, kind, filters, present } = module;
  const path = `${APP_PATH}/${collection}` as typeof APP_PATH;
  const resourceOf = ({ app, slug }: Entry): Resource => ({ app, kind: `${noun.toLowerCase()}:${slug}` });
  const own = Object.fromEntries(Object.keys(filters).map((name) => [name, z.string().optional()]));
  return [
    queryRoute({
      method: 'GET',
      path,
      summary: `List an app's ${collection.replace('/', ' ')}`,
      access: 'user',
      query: z.strictObject({ ...own, ...namedListParameters, ...offsetParameters, tags: z.string().optional() }),
      async answer({ params, query, search }, reader) {
        const { catalog } = reader;
        const entries = ofApp(catalog, kind, appNamed(catalog, params.app)).filter(
          (entry) =>
            isFound(query.search, entry.name, entry.slug) &&
            hasAnyTag(catalog, entry, query.tags) &&
            Object.entries(filters).every(([name, valueOf]) =>
              [undefined, String(valueOf(entry))].includes(search.get(name)?.toLowerCase()),
            ),
        );
        const shown = (await readable(reader, entries, resourceOf)).sort(query.ordering);
        return { body: await resultsOf(shown, query, (entry) => present(catalog, entry)) };
      },
    }),
    queryRoute({
      method: 'GET',
      path: `${path}/:slug` as `${typeof APP_PATH}/:slug`,
      summary: `Get a ${noun.toLowerCase()}`,
      access: 'user',
      async answer({ params: { app, slug } }, reader) {
        const { catalog } = reader;
        const entry = entryInApp(catalog, kind, noun, { app, slug });
        await reader.authorizer.requireAllowed(reader, resourceOf(entry), 'read');
        return { body: successAndBare(`${noun} retrieved successfully`, present(catalog, entry)) };
      },
    }),
  ];
}
