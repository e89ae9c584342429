import { z } from 'zod';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { appNamed, APPS } from '../../contracts/catalog/entries.js';
import { USERS } from '../../contracts/identity/users.js';
import { found, ofApp } from '../../contracts/modules/definitions.js';
import {
  EXPORT_JOBS,
  IMPORT_JOBS,
  ImportJobEnded,
  OPTIONAL_MODULES,
  type ExportJob,
  type ImportJob,
  type Job,
} from '../../contracts/modules/package-jobs.js';
import { flag } from '../../platform/http/input.js';
import { ordering } from '../../platform/http/listing.js';
import { pageOf, pageParameters } from '../../platform/http/paging.js';
import { APP_PATH, success, type Answer } from '../../platform/http/route.js';
import { queryRoute, type QueryRoute } from '../query.js';

const LARGEST_PAGE = 100;
const OK = { success: true, status_code: 200 };

function statusOf({ error }: Job): string {
  return error === null ? 'completed' : 'failed';
}

const byId = ({ id }: Job): string => String(id).padStart(16, '0');
const byStart = (job: Job): string => job.startedAt + byId(job);

const listParameters = {
  page: pageParameters.page,
  page_size: pageParameters.page_size.default(10).transform((size) => Math.min(size, LARGEST_PAGE)),
  status: z.enum(['pending', 'in_progress', 'completed', 'failed']).optional(),
  ordering: ordering<Job>(
    { id: byId, created_at: byStart, started_at: byStart, completed_at: ({ endedAt }) => endedAt, status: statusOf },
    '-created_at',
  ),
};

function listOf<Sort extends Job>(
  message: string,
  jobs: readonly Sort[],
  query: z.infer<z.ZodObject<typeof listParameters>>,
  present: (job: Sort) => object,
): Answer {
  const shown = jobs.filter((job) => statusOf(job) === (query.status ?? statusOf(job))).sort(query.ordering);
  return { body: { ...pageOf(shown, query, present), ...OK, message, page: query.page, page_size: query.page_size } };
}

function presentJob(catalog: Catalog, job: Job): object {
  return {
    id: job.id,
    uuid: job.uuid,
    status: statusOf(job),
    created_by: catalog.get(USERS, job.user ?? '')?.username ?? null,
    error_message: job.error,
    started_at: job.startedAt,
    completed_at: job.endedAt,
    created_at: job.startedAt,
  };
}

function presentExport(catalog: Catalog, job: ExportJob): object {
  const { name, slug } = catalog.require(APPS, job.app);
  return {
    ...presentJob(catalog, job),
    app_name: name,
    app_slug: slug,
    export_options: job.options,
    artifact_size: job.artifact?.size ?? null,
    artifact_checksum: job.artifact && `sha256:${job.artifact.hash}`,
  };
}

function presentImport(catalog: Catalog, job: ImportJob): object {
  return { ...presentJob(catalog, job), target_app_slug: job.targetSlug, is_dry_run: job.dryRun };
}

const OPTIONS = Object.entries(OPTIONAL_MODULES).map(([module, [label, help]]) => ({
  key: `include_${module}`,
  default: true,
  label,
  help_text: help,
}));

const EXPORT_CONFIG = {
  order: OPTIONS.map(({ key }) => key),
  options: OPTIONS,
  always_included: ['app', 'tags'],
  notes: [
    'The secrets that analytics queries name are included even with include_secrets=false.',
    'Rows, secret values and function credentials are never exported.',
    "Tables that refer to another app's tables are skipped, and listed in the manifest.",
  ],
};

const read = { method: 'GET', access: 'admin' } as const;

export const PACKAGE_ROUTES: QueryRoute[] = [
  queryRoute({
    ...read,
    path: `${APP_PATH}/packages/export-config`,
    summary: "List an export's options",
    answer({ params }, { catalog }) {
      appNamed(catalog, params.app);
      return { body: success('Export configuration retrieved', EXPORT_CONFIG, { ...OK, ...EXPORT_CONFIG }) };
    },
  }),
  queryRoute({
    ...read,
    path: `${APP_PATH}/packages`,
    summary: "List an app's export jobs",
    query: z.strictObject(listParameters),
    answer({ params, query }, { catalog }) {
      const jobs = ofApp(catalog, EXPORT_JOBS, appNamed(catalog, params.app));
      return listOf('Export jobs retrieved', jobs, query, (job) => presentExport(catalog, job));
    },
  }),
  queryRoute({
    ...read,
    path: `${APP_PATH}/packages/:uuid`,
    summary: 'Get an export job',
    answer({ params: { app, uuid } }, { catalog }) {
      const job = ofApp(catalog, EXPORT_JOBS, appNamed(catalog, app)).find((one) => one.uuid === uuid);
      const what = /^\d+$/.test(uuid) ? `Only version 1 is stored: package version ${uuid}` : `Export job '${uuid}'`;
      return { body: success('Export job retrieved', presentExport(catalog, found(job, what)), OK) };
    },
  }),
  queryRoute({
    ...read,
    path: '/api/apps/imports/jobs',
    summary: 'List import jobs',
    query: z.strictObject({ ...listParameters, target_app_slug: z.string().optional(), is_dry_run: flag.optional() }),
    answer({ query }, { catalog }) {
      const jobs = catalog
        .all(IMPORT_JOBS)
        .filter(({ targetSlug }) => targetSlug === (query.target_app_slug ?? targetSlug))
        .filter(({ dryRun }) => dryRun === (query.is_dry_run ?? dryRun));
      return listOf('Import jobs retrieved', jobs, query, (job) => presentImport(catalog, job));
    },
  }),
  queryRoute({
    ...read,
    path: '/api/apps/imports/jobs/:uuid',
    summary: 'Get an import job, with its manifest and results',
    async answer({ params: { uuid } }, { catalog, journal, tenant }) {
      const job = found(catalog.named(IMPORT_JOBS, uuid), `Import job '${uuid}'`);
      const { events } = await journal.commitAt(tenant, job.position);
      const { manifest, results, warnings, errors } = events.find((event) => ImportJobEnded.is(event)) ?? {};
      const shown = { ...presentImport(catalog, job), manifest, results, warnings, errors };
      return { body: success('Import job retrieved', shown, OK) };
    },
  }),
];
