import { z } from 'zod';
import { tooLarge } from '../../contracts/errors.js';
import { describeLimit } from '../../contracts/limits.js';
import { presentWorker, workerNamed, workerPaths, type Worker } from '../../contracts/modules/workers.js';
import { siteUrls } from '../../platform/http/addresses.js';
import { flag, parseWith, readJson, storable } from '../../platform/http/input.js';
import { readText } from '../../platform/http/read-text.js';
import { successAndBare, type Answer } from '../../platform/http/route.js';
import { isMultipart } from '../../platform/http/upload.js';
import type { Asker } from '../asker.js';
import { catalogCommand, type CatalogDraft } from '../catalog-draft.js';
import type { Command } from '../command.js';
import { readForm } from '../modules/form.js';
import { executeWithContents } from '../modules/with-contents.js';
import { commandRoute, type CommandRoute, type Commands } from '../route.js';
import {
  activateBuild,
  addBuild,
  deleteBuild,
  deleteWorker,
  saveWorker,
  workerBody,
  type WorkerDetails,
} from './deciders.js';
import { openBuild, unpackBuild, type UnpackedBuild } from './unpack-build.js';

const MOST_JSON_BYTES = 64 * 1024;
const workerChange = workerBody.partial();
const activation = z.object({ set_active: flag.optional() });

function shown({ catalog }: CatalogDraft, worker: Worker, { request }: Asker, { services }: Commands): object {
  const urlOf = siteUrls(request, services.settings.VARVE_SITES_DOMAIN);
  return successAndBare('Frontend worker saved successfully', presentWorker(catalog, worker, urlOf));
}

/** Takes JSON, or a form whose `file` becomes a build. A worker's first build is made active. */
async function write(call: Asker, commands: Commands, slug?: string): Promise<Answer> {
  const { services } = commands;
  const { limits } = services.settings;
  const command = (given: unknown, content: string, build?: UnpackedBuild): Command<Answer> => {
    const details = parseWith<WorkerDetails>(slug === undefined ? workerBody : workerChange, given, 'key');
    const activates = build && parseWith(activation, given, 'key').set_active;
    const decided = catalogCommand((draft) => {
      let worker = saveWorker(draft, details, slug === undefined ? undefined : workerNamed(draft.catalog, slug));
      if (build) {
        const uuid = draft.context.newUuid();
        addBuild(draft, worker, uuid, build);
        if (activates ?? worker.activeBuild === null) worker = activateBuild(draft, worker, uuid);
      }
      return { status: slug === undefined ? 201 : 200, body: shown(draft, worker, call, commands) };
    });
    return { ...decided, content };
  };

  if (!isMultipart(call.request.raw)) {
    const text = await readText(call.request, MOST_JSON_BYTES);
    return commands.execute(command(storable(readJson(text, 'The body', limits), 'The body'), text));
  }
  return services.files.staging(async (stage) => {
    const overBytes = tooLarge(`The build has more bytes than ${describeLimit(limits, 'packageBytes')}`);
    const { fields, files, digest } = await readForm(call.request, stage, {
      files: 1,
      bytes: limits.packageBytes,
      overBytes,
    });
    const [file] = files;
    const build = file && (await unpackBuild(file, await openBuild(file, 'The build', limits), stage));
    return executeWithContents(
      call,
      commands,
      () => command(fields, digest, build),
      () => build?.contents ?? [],
    );
  });
}

export const WORKER_ROUTES: CommandRoute[] = [
  commandRoute({
    method: 'POST',
    path: workerPaths(''),
    summary: 'Create a frontend worker, with a first build as multipart `file`',
    docs: {
      takes: { 'application/json': workerBody, 'multipart/form-data': { files: 'file', fields: workerBody } },
      answers: { 201: 'Success' },
    },
    access: 'admin',
    body: 'stream',
    handle: (call, commands) => write(call, commands),
  }),
  commandRoute({
    method: ['PATCH', 'PUT'],
    path: workerPaths('/:slug'),
    summary: 'Change a frontend worker, or add a build as multipart `file`',
    docs: {
      takes: { 'application/json': workerChange, 'multipart/form-data': { files: 'file', fields: workerChange } },
    },
    access: 'admin',
    body: 'stream',
    handle: (call, commands) => write(call, commands, call.params.slug),
  }),
  commandRoute({
    method: ['PATCH', 'POST'],
    path: workerPaths('/:slug/set-active-build'),
    summary: 'Choose the build that is served',
    access: 'admin',
    body: z.object({ build_uuid: z.string() }),
    handle: (call, commands) =>
      commands.execute(
        catalogCommand((draft) => {
          const worker = activateBuild(draft, workerNamed(draft.catalog, call.params.slug), call.body.build_uuid);
          return { body: shown(draft, worker, call, commands) };
        }),
      ),
  }),
  commandRoute({
    method: 'DELETE',
    path: [...workerPaths('/:slug'), ...workerPaths('/:slug/builds/:build')],
    summary: 'Delete a frontend worker, or one of its builds',
    access: 'admin',
    handle: ({ params }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          const worker = workerNamed(draft.catalog, params.slug);
          if ('build' in params) deleteBuild(draft, worker, params.build);
          else deleteWorker(draft, worker);
          return { status: 204 };
        }),
      ),
  }),
];
