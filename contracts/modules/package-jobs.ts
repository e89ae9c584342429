// A job is recorded once, when it has ended.
import { z } from 'zod';
import { put, type Catalog, type Kind } from '../catalog/catalog.js';
import type { App } from '../catalog/entries.js';
import { defineEvent, jsonObjectSchema } from '../events/event.js';
import { contentSchema, idSchema } from './definitions.js';

export const PACKAGE_FORMAT = 'taruvi-app-package';
export const PACKAGE_VERSION = '1.0.0';

/** The modules that an export can leave out, in the order of their `include_` options. */
export const OPTIONAL_MODULES = {
  app_roles: ['App roles', "The app's roles and their hierarchy, without members"],
  datatables: ['Data tables', 'Table schemas, without rows'],
  functions: ['Functions', 'Definitions and code, without credentials'],
  secrets: ['Secrets', 'Keys, types and tags, never values'],
  policies: ['Policies', 'Resource, role and derived role policies'],
  analytics: ['Analytics queries', 'Saved queries, and the secrets that they name'],
  storage: ['Storage', 'Buckets and all of their files'],
  frontend_workers: ['Frontend workers', 'Workers and their active builds'],
} as const;

const job = {
  job: idSchema,
  uuid: z.string(),
  user: z.string().nullable(),
  startedAt: z.string(),
  /** Null if it succeeded. */
  error: z.string().nullable(),
};

export const ExportJobEnded = defineEvent({
  type: 'ExportJobEnded',
  data: z.strictObject({
    ...job,
    app: idSchema,
    options: z.record(z.string(), z.boolean()),
    artifact: contentSchema.nullable(),
  }),
  changes: ({ job: id, uuid, user, startedAt, error, app, options, artifact }, _catalog, { time }) => [
    put(EXPORT_JOBS, { id, uuid, user, startedAt, error, app, options, artifact, endedAt: time }),
    ...(artifact ? [put(STORED_PACKAGES, { id: app, ...artifact, generatedAt: time })] : []),
  ],
});

export const ImportJobEnded = defineEvent({
  type: 'ImportJobEnded',
  data: z.strictObject({
    ...job,
    app: idSchema.nullable(),
    /** Null if the package could not be read that far. */
    targetSlug: z.string().nullable(),
    dryRun: z.boolean(),
    manifest: jsonObjectSchema.nullable(),
    results: jsonObjectSchema,
    warnings: z.array(z.string()),
    errors: z.array(z.string()),
  }),
  changes: ({ job: id, uuid, user, startedAt, error, targetSlug, dryRun }, _catalog, { time, position }) => [
    put(IMPORT_JOBS, { id, uuid, user, startedAt, error, targetSlug, dryRun, position, endedAt: time }),
  ],
});

export interface Job {
  id: number;
  uuid: string;
  user: string | null;
  startedAt: string;
  endedAt: string;
  error: string | null;
}

export interface ExportJob extends Job {
  app: number;
  options: Record<string, boolean>;
  artifact: { hash: string; size: number } | null;
}

/** Its manifest and results stay in the log, at `position`. */
export interface ImportJob extends Job {
  targetSlug: string | null;
  dryRun: boolean;
  position: number;
}

/** An app's latest export, under the app's id. */
export interface StoredPackage {
  id: number;
  hash: string;
  size: number;
  generatedAt: string;
}

export const EXPORT_JOBS: Kind<ExportJob> = { name: 'export-job', names: ({ uuid }) => [uuid] };
export const IMPORT_JOBS: Kind<ImportJob> = { name: 'import-job', names: ({ uuid }) => [uuid] };
export const STORED_PACKAGES: Kind<StoredPackage> = { name: 'stored-package', names: () => [] };

export function packageInfo(catalog: Catalog, app: App): object {
  const stored = catalog.get(STORED_PACKAGES, app.id);
  return {
    has_package: stored !== undefined,
    generated_at: stored?.generatedAt ?? null,
    download_url: stored ? `/api/apps/${app.slug}/packages/1` : null,
  };
}
