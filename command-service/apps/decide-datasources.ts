import {
  APPS,
  DATASOURCES,
  datasourcesOf,
  nameInApp,
  tablesOf,
  type App,
  type Datasource,
  type Provider,
} from '../../contracts/catalog/entries.js';
import { DatasourceCreated, DatasourceDeleted, DatasourceUpdated } from '../../contracts/catalog/events.js';
import { conflict, invalid } from '../../contracts/errors.js';
import { sameJson, type JsonObject } from '../../contracts/json/json.js';
import type { CatalogDraft } from '../catalog-draft.js';
import { deleteTables } from '../tables/decide-tables.js';
import { slugFor, type AppDetails } from './decide-apps.js';

export interface DatasourceDetails extends AppDetails {
  provider_type?: Provider;
  provider_config?: JsonObject;
}

export function requireProvider({ context }: CatalogDraft, provider: Provider): void {
  if (context.providers.includes(provider)) return;
  throw invalid([{ field: 'provider_type', message: `'${provider}' needs the setting VARVE_MONGODB_URL` }]);
}

export function createDatasource(draft: CatalogDraft, app: App, details: DatasourceDetails): Datasource {
  const { name, description = '', provider_type: provider = 'flat_table', provider_config: config = {} } = details;
  requireProvider(draft, provider);
  const slug = slugFor(details);
  requireFreeSlug(draft, app.id, slug);
  const datasource = draft.catalog.nextId(DATASOURCES);
  draft.record(DatasourceCreated.of({ app: app.id, datasource, provider, slug, name, description, config }));
  return draft.catalog.require(DATASOURCES, datasource);
}

/** The app's first datasource of this provider. One is made if there is none. */
export function datasourceFor(draft: CatalogDraft, app: App, provider: Provider): Datasource {
  const existing = datasourcesOf(draft.catalog, app).find((datasource) => datasource.provider === provider);
  if (existing) return existing;
  let slug = provider.replace('_', '-');
  while (draft.catalog.named(DATASOURCES, nameInApp(app.id, slug))) slug += '-2';
  return createDatasource(draft, app, { name: provider, slug, provider_type: provider });
}

export function updateDatasource(
  draft: CatalogDraft,
  old: Datasource,
  details: Partial<DatasourceDetails>,
): Datasource {
  const { slug = old.slug, name = old.name, description = old.description } = details;
  const { provider_type: provider = old.provider, provider_config: config = old.config } = details;
  if (provider !== old.provider) {
    throw invalid([{ field: 'provider_type', message: 'cannot be changed. Move the tables to another datasource.' }]);
  }
  if (slug !== old.slug) requireFreeSlug(draft, old.app, slug);
  if (!sameJson([slug, name, description, config], [old.slug, old.name, old.description, old.config])) {
    draft.record(DatasourceUpdated.of({ app: old.app, datasource: old.id, slug, name, description, config }));
  }
  return draft.catalog.require(DATASOURCES, old.id);
}

export function deleteDatasource(draft: CatalogDraft, { id, app }: Datasource): void {
  const tables = tablesOf(draft.catalog, draft.catalog.require(APPS, app)).filter((table) => table.datasource === id);
  deleteTables(draft, tables);
  draft.record(DatasourceDeleted.of({ app, datasource: id }));
}

function requireFreeSlug({ catalog }: CatalogDraft, app: number, slug: string): void {
  if (catalog.named(DATASOURCES, nameInApp(app, slug))) {
    throw conflict(`DataSource with slug '${slug}' already exists for this app`);
  }
}
