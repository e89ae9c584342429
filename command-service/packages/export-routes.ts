import type { Readable } from 'node:stream';
import { z } from 'zod';
import { appNamed } from '../../contracts/catalog/entries.js';
import {
  EXPORT_JOBS,
  ExportJobEnded,
  OPTIONAL_MODULES,
  STORED_PACKAGES,
  type StoredPackage,
} from '../../contracts/modules/package-jobs.js';
import type { Content } from '../../platform/files/file-store.js';
import { APP_PATH, type Answer, type Call } from '../../platform/http/route.js';
import { commandRoute, type CommandRoute, type Commands } from '../route.js';
import type { ExportOptions } from './collect.js';
import { inTurn, reasonFor, recordJob, startJob } from './jobs.js';
import { writePackage } from './write-package.js';

const optionsSchema = z
  .strictObject(
    Object.fromEntries(Object.keys(OPTIONAL_MODULES).map((name) => [`include_${name}`, z.boolean().default(true)])),
  )
  .prefault({}) as z.ZodType as z.ZodType<ExportOptions>;

/** Apart from the tenant's contents: a stored package is replaced by the next, and can always be made again. */
function shelfOf(tenant: string): string {
  return `${tenant}.packages`;
}

function download(body: Readable, { size }: Content, fileName: string, headers?: object): Answer {
  return {
    body,
    headers: {
      'content-type': 'application/zip',
      'content-length': String(size),
      'content-disposition': `attachment; filename="${fileName}"`,
      ...headers,
    },
  };
}

async function exportApp(
  call: Call<typeof APP_PATH>,
  commands: Commands,
  options: ExportOptions,
  fileName: string,
): Promise<Answer> {
  const { services } = commands;
  const { contents } = services.files;
  const shelf = shelfOf(call.tenant);
  const caller = await commands.caller();
  const app = appNamed(caller.catalog, call.params.app);
  const job = startJob();
  let replaced: StoredPackage | undefined;
  const end = (artifact: Content | null, error: string | null): Promise<number> =>
    recordJob(services, call, (catalog, user) => {
      replaced = catalog.get(STORED_PACKAGES, app.id);
      return ExportJobEnded.of({
        job: catalog.nextId(EXPORT_JOBS),
        ...job,
        user,
        app: app.id,
        options,
        artifact,
        error,
      });
    });

  const artifact = await inTurn(() =>
    services.files.staging(async (stage): Promise<Content> => {
      const staged = await writePackage(services, caller, app, options, stage);
      await contents.keep(shelf, staged);
      return { hash: staged.hash, size: staged.size };
    }),
  ).catch(async (error: unknown) => {
    await end(null, reasonFor(error));
    throw error;
  });
  // Opened first, because a later export removes it.
  const body = await services.files.read(shelf, artifact.hash);
  try {
    const position = await end(artifact, null);
    if (replaced && replaced.hash !== artifact.hash) await contents.remove(shelf, replaced.hash);
    return download(body, artifact, fileName, { 'x-export-job-uuid': job.uuid, 'varve-position': String(position) });
  } catch (error) {
    body.destroy();
    throw error;
  }
}

export const EXPORT_ROUTES: CommandRoute[] = [
  commandRoute({
    method: 'POST',
    path: `${APP_PATH}/packages`,
    summary: 'Export an app as a package',
    docs: { commits: false, answers: { 200: 'application/zip' } },
    access: 'admin',
    body: optionsSchema,
    handle(call, commands) {
      const stamp = new Date().toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', '_');
      return exportApp(call, commands, call.body, `${call.params.app}_export_${stamp}.zip`);
    },
  }),
  commandRoute({
    method: 'GET',
    path: `${APP_PATH}/packages/1`,
    summary: "Download an app's latest package, which is made if there is none",
    docs: { answers: { 200: 'application/zip' } },
    access: 'admin',
    async handle(call, commands) {
      const { catalog } = await commands.caller();
      const app = appNamed(catalog, call.params.app);
      const fileName = `${app.slug}_package_v1.zip`;
      const stored = catalog.get(STORED_PACKAGES, app.id);
      const body = stored && (await commands.services.files.contents.read(shelfOf(call.tenant), stored.hash));
      return body ? download(body, stored, fileName) : exportApp(call, commands, optionsSchema.parse({}), fileName);
    },
  }),
];
