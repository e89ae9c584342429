import { APPS, datasourcesOf, tablesOf, type App } from '../../contracts/catalog/entries.js';
import { AppCreated, AppDeleted, AppUpdated, DatasourceDeleted } from '../../contracts/catalog/events.js';
import { slugify } from '../../contracts/catalog/names.js';
import { conflict, invalid } from '../../contracts/errors.js';
import type { CatalogDraft } from '../catalog-draft.js';
import { deleteTables } from '../tables/decide-tables.js';

export interface AppDetails {
  name: string;
  slug?: string;
  description?: string;
}

// `/api/apps/imports/` is where app packages are sent.
const RESERVED_SLUG = 'imports';

export function slugFor({ name, slug }: AppDetails): string {
  const chosen = slug ?? slugify(name);
  if (chosen === '') throw invalid([{ field: 'slug', message: 'is required, since none can be made from this name' }]);
  return chosen;
}

export function createApp(draft: CatalogDraft, details: AppDetails): App {
  const slug = slugFor(details);
  requireFreeSlug(draft, slug);
  const app = draft.catalog.nextId(APPS);
  draft.record(AppCreated.of({ app, slug, name: details.name, description: details.description ?? '' }));
  return draft.catalog.require(APPS, app);
}

export function updateApp(draft: CatalogDraft, app: App, details: Partial<AppDetails>): App {
  const { slug = app.slug, name = app.name, description = app.description } = details;
  if (slug !== app.slug) requireFreeSlug(draft, slug);
  if (slug !== app.slug || name !== app.name || description !== app.description) {
    draft.record(AppUpdated.of({ app: app.id, slug, name, description }));
  }
  return draft.catalog.require(APPS, app.id);
}

export function deleteApp(draft: CatalogDraft, app: App): void {
  deleteTables(draft, tablesOf(draft.catalog, app));
  for (const { id } of datasourcesOf(draft.catalog, app)) {
    draft.record(DatasourceDeleted.of({ app: app.id, datasource: id }));
  }
  draft.record(AppDeleted.of({ app: app.id }));
}

function requireFreeSlug({ catalog }: CatalogDraft, slug: string): void {
  if (slug === RESERVED_SLUG) throw invalid([{ field: 'slug', message: `'${slug}' is reserved` }]);
  if (catalog.named(APPS, slug)) throw conflict(`App with slug '${slug}' already exists`);
}
