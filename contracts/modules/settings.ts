import { z } from 'zod';
import type { Catalog } from '../catalog/catalog.js';
import type { App } from '../catalog/entries.js';
import { jsonObjectSchema } from '../events/event.js';
import { definitions, idSchema, presentDates, type Defined } from './definitions.js';
import { WORKERS, type SiteUrl } from './workers.js';

const text = z.string().max(2000);
const link = z.url({ protocol: /^https?$/ }).max(2000);
export const colorSchema = z
  .string()
  .regex(/^#(?:[\da-f]{3}|[\da-f]{6}|[\da-f]{8})$/i, 'must be a colour like #6B7280');

export const appSettingsSchema = z.object({
  display_name: text.nullish(),
  icon: text.nullish(),
  icon_url: link.nullish(),
  primary_color: colorSchema.nullish(),
  secondary_color: colorSchema.nullish(),
  icon_background_color: colorSchema.nullish(),
  category: text.nullish(),
  documentation_url: link.nullish(),
  support_email: z.email().nullish(),
  default_frontend_worker_slug: text.nullish(),
});

const appFields = z.strictObject({
  app: idSchema,
  /** Only those that are set. */
  settings: z.record(z.string(), z.string()),
  defaultWorker: idSchema.nullable(),
});
export type AppSettings = Defined<z.infer<typeof appFields>>;

export const APP_SETTINGS = definitions({ title: 'AppSettings', fields: appFields, names: ({ app }) => [`${app}`] });

const siteFields = z.strictObject({ settings: jsonObjectSchema });

/** A tenant has at most one entry. */
export const SITE_SETTINGS = definitions({ title: 'SiteSettings', fields: siteFields, names: () => [] });

export function findAppSettings(catalog: Catalog, app: App): AppSettings | undefined {
  return catalog.named(APP_SETTINGS, `${app.id}`);
}

/** Every key, null if unset. */
export function portableAppSettings(catalog: Catalog, app: App): Record<string, string | null> {
  const stored = findAppSettings(catalog, app);
  return {
    ...Object.fromEntries(Object.keys(appSettingsSchema.shape).map((key) => [key, stored?.settings[key] ?? null])),
    default_frontend_worker_slug: catalog.get(WORKERS, stored?.defaultWorker ?? 0)?.slug ?? null,
  };
}

export function presentAppSettings(catalog: Catalog, app: App, urlOf: SiteUrl): object {
  const stored = findAppSettings(catalog, app);
  const worker = catalog.get(WORKERS, stored?.defaultWorker ?? 0);
  return {
    ...portableAppSettings(catalog, app),
    default_frontend_worker_url: worker ? urlOf(worker.subdomain) : null,
    ...presentDates({ createdAt: app.createdAt, updatedAt: stored?.updatedAt ?? app.createdAt }),
  };
}
