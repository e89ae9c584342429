import type { z } from 'zod';
import type { App } from '../../contracts/catalog/entries.js';
import { invalid } from '../../contracts/errors.js';
import { APP_SETTINGS, findAppSettings, type appSettingsSchema } from '../../contracts/modules/settings.js';
import { WORKERS } from '../../contracts/modules/workers.js';
import type { CatalogDraft } from '../catalog-draft.js';
import { orKept, save } from '../modules/definitions.js';

/** A null unsets, and what is left out stays. */
export function saveAppSettings(draft: CatalogDraft, app: App, details: z.infer<typeof appSettingsSchema>): void {
  const { default_frontend_worker_slug: slug, ...given } = details;
  const old = findAppSettings(draft.catalog, app);
  const merged = Object.entries({ ...old?.settings, ...given });
  const settings = Object.fromEntries(merged.flatMap(([key, value]) => (value == null ? [] : [[key, value]])));
  const defaultWorker = orKept(slug == null ? slug : workerId(draft, app, slug), old?.defaultWorker);
  if (!old && defaultWorker === null && Object.keys(settings).length === 0) return;
  save(draft, APP_SETTINGS, old, { app: app.id, settings, defaultWorker });
}

function workerId({ catalog }: CatalogDraft, app: App, slug: string): number {
  const worker = catalog.named(WORKERS, slug);
  if (worker?.app === app.id) return worker.id;
  throw invalid([{ field: 'default_frontend_worker_slug', message: `this app has no frontend worker '${slug}'` }]);
}
