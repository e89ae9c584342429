import { z } from 'zod';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { APPS } from '../../contracts/catalog/entries.js';
import { Refusal } from '../../contracts/errors.js';
import type { DataOf, Event } from '../../contracts/events/event.js';
import { IMPORT_JOBS, ImportJobEnded } from '../../contracts/modules/package-jobs.js';
import type { Stage, Staged } from '../../platform/files/file-store.js';
import { flag, parseWith } from '../../platform/http/input.js';
import { success, type Answer, type Call } from '../../platform/http/route.js';
import { CatalogDraft } from '../catalog-draft.js';
import type { Command } from '../command.js';
import { BadArchive } from '../modules/archive.js';
import { readForm, requiredFile } from '../modules/form.js';
import { executeWithContents } from '../modules/with-contents.js';
import { commandRoute, type Commands } from '../route.js';
import { Budget } from './budget.js';
import { decideImport } from './decide-import.js';
import { inTurn, reasonFor, recordJob, startJob, type StartedJob } from './jobs.js';
import { mostPackedBytes } from './manifest.js';
import { PackageArchive } from './package-archive.js';
import { readPackage, type Package } from './read-package.js';
import { dataRefusal, INVALID_PACKAGE } from './refusals.js';

const off = flag.default(false);
const optionsSchema = z.strictObject({
  dry_run: off,
  validate_checksum: off,
  allow_data_loss: off,
  allow_circular_references: off,
});
type Options = z.infer<typeof optionsSchema>;

/** What is known of a job so far, which is all that a failed one can record. */
type Job = StartedJob & Pick<DataOf<typeof ImportJobEnded>, 'targetSlug' | 'dryRun' | 'manifest'>;
type Ending = Pick<DataOf<typeof ImportJobEnded>, 'results' | 'warnings' | 'errors' | 'error'>;

function ended(catalog: Catalog, user: string | null, job: Job, ending: Ending): Event {
  const app = catalog.named(APPS, job.targetSlug ?? '')?.id ?? null;
  return ImportJobEnded.of({ job: catalog.nextId(IMPORT_JOBS), user, app, ...job, ...ending });
}

/** The changes and the job are one commit. A dry run's commit has only the job. */
function importCommand(archive: PackageArchive, contents: Package, options: Options, job: Job): Command<object> {
  const { dryRun } = job;
  return {
    exclusive: true,
    *decide(context) {
      const draft = new CatalogDraft(context);
      const { results, preview, changes, ...report } = yield* decideImport(draft, contents, options);
      const warnings = [...archive.warnings, ...report.warnings];
      const kept = dryRun ? new CatalogDraft(context) : draft;
      const ending = { results: dryRun ? preview : results, warnings, errors: [], error: null };
      kept.record(ended(kept.catalog, context.principal?.id ?? null, job, ending));
      const outcome = {
        ...{ status: dryRun ? 'dry_run' : 'success', dry_run: dryRun, job_uuid: job.uuid },
        ...{ app_slug: contents.app.slug, app_name: contents.app.name, version: archive.manifest.version },
        modules: contents.modules,
        ...(dryRun ? { valid: true, preview } : { results }),
        change_count: changes,
        warnings,
      };
      return { events: kept.events, outcome };
    },
    respond({ outcome }) {
      const message = dryRun ? 'Dry run completed - no changes made' : 'Import completed successfully';
      return { body: success(message, outcome, { success: true, status_code: 200 }) };
    },
  };
}

function stagedIn({ buckets, workers }: Package): Staged[] {
  return [
    ...buckets.flatMap(({ files }) => files.flatMap(({ content }) => content ?? [])),
    ...workers.flatMap(({ build }) => build?.contents ?? []),
  ];
}

async function importPackage(call: Call, commands: Commands, job: Job, stage: Stage): Promise<Answer> {
  const { services } = commands;
  const { limits } = services.settings;
  const overBytes = new Budget(limits).refusal('packageBytes');
  const form = await readForm(call.request, stage, { files: 1, bytes: mostPackedBytes(limits), overBytes });
  const options = parseWith(optionsSchema, { ...Object.fromEntries(call.search), ...form.fields }, 'parameter');
  job.dryRun = options.dry_run;
  const file = requiredFile(form);
  return inTurn(async () => {
    const archive = await PackageArchive.open(file, limits, options.validate_checksum);
    job.manifest = archive.written;
    job.targetSlug = archive.manifest.package.app_slug;
    const contents = await readPackage(archive, stage, call.tenant, services);
    const command = { ...importCommand(archive, contents, options, job), content: form.digest };
    if (options.dry_run) return commands.execute(command);
    return executeWithContents(
      call,
      commands,
      () => command,
      () => stagedIn(contents),
    );
  });
}

export const IMPORT_ROUTE = commandRoute({
  method: 'POST',
  path: '/api/apps/imports',
  summary: 'Create or update an app from a package, sent as multipart `file`',
  docs: { parameters: optionsSchema, takes: { 'multipart/form-data': { files: 'file', fields: optionsSchema } } },
  access: 'admin',
  body: 'stream',
  query: 'open',
  async handle(call, commands) {
    const { services } = commands;
    const job: Job = { ...startJob(), targetSlug: null, dryRun: false, manifest: null };
    try {
      return await services.files.staging((stage) => importPackage(call, commands, job, stage));
    } catch (cause) {
      const error =
        cause instanceof BadArchive
          ? dataRefusal([{ module: 'file', message: cause.message }], INVALID_PACKAGE)
          : cause;
      const errors = error instanceof Refusal ? (error.details.problems ?? []).map(({ message }) => message) : [];
      const ending = { results: {}, warnings: [], errors, error: reasonFor(error) };
      // If the log did not confirm the commit, the job may be there after all.
      await recordJob(services, call, (catalog, user) =>
        catalog.named(IMPORT_JOBS, job.uuid) ? undefined : ended(catalog, user, job, ending),
      );
      if (error instanceof Refusal) error.details.body = { ...error.details.body, job_uuid: job.uuid };
      throw error;
    }
  },
});
