import { APPS, nameInApp } from '../../contracts/catalog/entries.js';
import type { JsonObject } from '../../contracts/json/json.js';
import { FUNCTIONS } from '../../contracts/modules/functions.js';
import { QUERIES } from '../../contracts/modules/queries.js';
import { findTag } from '../../contracts/modules/tags.js';
import { WORKERS } from '../../contracts/modules/workers.js';
import { saveQuery } from '../analytics/queries.js';
import { createApp, updateApp } from '../apps/decide-apps.js';
import type { CatalogDraft } from '../catalog-draft.js';
import type { Deciding } from '../command.js';
import { saveFunction } from '../functions/functions.js';
import { importRoles } from '../roles/deciders.js';
import { saveAppSettings } from '../settings/deciders.js';
import { saveTag } from '../tags/deciders.js';
import { importSecrets, importStorage, importWorkers, workerSlugFor } from './import-modules.js';
import { beginPolicies } from './import-policies.js';
import { importTables, type TableOptions } from './import-tables.js';
import { createOrUpdate, type Counts, type Importing } from './importing.js';
import type { ModuleName } from './manifest.js';
import { slugOf, type Package } from './read-package.js';
import { Faults } from './refusals.js';

export interface ImportReport {
  results: JsonObject;
  preview: JsonObject;
  warnings: string[];
  /** How many events it takes. None if the app is already as the package says. */
  changes: number;
}

/** Creates or updates. Nothing that the package lacks is removed, but for the fields of its own tables. */
export function* decideImport(draft: CatalogDraft, contents: Package, options: TableOptions): Deciding<ImportReport> {
  const old = draft.catalog.named(APPS, contents.app.slug);
  const app = old ? updateApp(draft, old, contents.app) : createApp(draft, contents.app);
  const warnings: string[] = [];
  const faults = new Faults();
  const importing: Importing = {
    draft,
    app,
    faults,
    warn: (module, message) => warnings.push(`[${module}] ${message}`),
  };
  const named = (entry: { name: string; slug?: string }): string => nameInApp(app.id, slugOf(entry));

  // Each may depend on those before it.
  const counts: Partial<Record<ModuleName, Counts>> = {
    tags: createOrUpdate(
      importing,
      'tags',
      contents.tags,
      ({ name }) => findTag(draft.catalog, name),
      (tag, known) => saveTag(draft, tag, known),
    ),
    app_roles: faults.attempt('app_roles', 'app_roles', () => importRoles(draft, app, contents.roles)),
    secrets: importSecrets(importing, contents.secrets),
    functions: createOrUpdate(
      importing,
      'functions',
      contents.functions,
      (entry) => draft.catalog.named(FUNCTIONS, named(entry)),
      (entry, known) => saveFunction(draft, app, entry, known),
    ),
    analytics: createOrUpdate(
      importing,
      'analytics',
      contents.queries,
      (entry) => draft.catalog.named(QUERIES, named(entry)),
      (entry, known) => saveQuery(draft, app, entry, known),
    ),
    storage: importStorage(importing, contents.buckets),
    frontend_workers: importWorkers(importing, contents.workers),
  };
  importSettings(importing, contents.app.settings);
  const finishPolicies = beginPolicies(
    importing,
    contents.policies,
    contents.tables.map(({ name }) => name),
  );
  counts.datatables = yield* importTables(importing, contents.tables, options);
  counts.policies = finishPolicies();
  faults.refuseIfAny();

  const results: JsonObject = { app: { created: !old, updated: old !== undefined } };
  const preview: JsonObject = { app: old ? 'would_update' : 'would_create' };
  for (const module of contents.modules) {
    const counted = counts[module];
    if (!counted) continue;
    results[module] = counted;
    preview[module] = { would_create: counted.created, would_update: counted.updated };
  }
  return { results, preview, warnings, changes: draft.events.length };
}

/** A default worker that the package left out does not become the default. */
function importSettings(importing: Importing, settings: Package['app']['settings'] = {}): void {
  const { draft, app } = importing;
  const { default_frontend_worker_slug: given } = settings;
  const worker = given ? draft.catalog.named(WORKERS, workerSlugFor(importing, given)) : undefined;
  const slug = worker?.app === app.id ? worker.slug : given === null ? null : undefined;
  saveAppSettings(draft, app, { ...settings, default_frontend_worker_slug: slug });
}
