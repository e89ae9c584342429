import { z } from 'zod';
import { invalid, Refusal, tooLarge } from '../../contracts/errors.js';
import { jsonObjectSchema } from '../../contracts/events/event.js';
import type { JsonObject } from '../../contracts/json/json.js';
import { whyUnstorable } from '../../contracts/json/storable.js';
import { describeLimit, type Limits } from '../../contracts/limits.js';
import { bucketAt, BUCKETS, visibilitySchema, type Bucket } from '../../contracts/modules/buckets.js';
import { found } from '../../contracts/modules/definitions.js';
import { OBJECTS_PATH, presentObject } from '../../contracts/modules/present-buckets.js';
import { apiBaseOf } from '../../platform/http/addresses.js';
import { parseWith, readJson } from '../../platform/http/input.js';
import { success, type Answer, type Call } from '../../platform/http/route.js';
import { CatalogDraft } from '../catalog-draft.js';
import type { Command } from '../command.js';
import { readForm, requiredFile, type Form, type FormFile } from '../modules/form.js';
import { executeWithContents } from '../modules/with-contents.js';
import { commandRoute, type CommandRoute, type Commands } from '../route.js';
import { PathRights } from './object-access.js';
import { mimetypeOf, putObject } from './objects.js';

interface Upload {
  file: FormFile;
  path: string;
  metadata?: JsonObject;
  visibility?: Bucket['visibility'];
}

type Result = { index: number; path: string } & ({ object: JsonObject } | { error: string });

interface Manner {
  read(form: Form, limits: Limits): Upload[];
  /** Whether one file's refusal is the request's. A batch is refused only if the caller may write none of it. */
  strict: boolean;
  answer(results: Result[]): Answer;
}

function jsonField<T>({ fields }: Form, field: string, schema: z.ZodType<T>, limits: Limits): T | undefined {
  const text = fields[field];
  if (text === undefined) return undefined;
  const json = readJson(text, `The field '${field}'`, limits);
  const message = whyUnstorable(json);
  if (message) throw invalid([{ field, message }]);
  return parseWith(z.object({ [field]: schema }), { [field]: json }, 'key')[field];
}

function visibilityIn({ fields }: Form): Upload['visibility'] {
  return parseWith(z.object({ visibility: visibilitySchema.optional() }), fields, 'key').visibility;
}

const BATCH: Manner = {
  strict: false,
  read(form, limits) {
    const { files } = form;
    if (files.length === 0) throw invalid([{ field: 'files', message: 'is required' }]);
    const each = <T>(item: z.ZodType<T>): z.ZodType<T[]> =>
      z.array(item).length(files.length, 'must have one entry a file');
    const paths = jsonField(form, 'paths', each(z.string()), limits);
    const metadata = jsonField(form, 'metadata', each(jsonObjectSchema.nullable()), limits);
    return files.map((file, index) => ({
      file,
      path: paths?.[index] ?? file.name ?? '',
      metadata: metadata?.[index] ?? undefined,
      visibility: visibilityIn(form),
    }));
  },
  answer(results) {
    const successful = results.filter((result) => 'object' in result);
    const failed = results.filter((result) => 'error' in result);
    const counts = { uploaded_count: successful.length, failed_count: failed.length, total: results.length };
    return {
      body: success(`Uploaded ${successful.length} of ${results.length} files`, { ...counts, successful, failed }),
    };
  },
};

const SINGLE: Manner = {
  strict: true,
  read(form, limits) {
    const file = requiredFile(form);
    const metadata = jsonField(form, 'metadata', jsonObjectSchema, limits);
    return [{ file, path: form.fields.path ?? file.name ?? '', metadata, visibility: visibilityIn(form) }];
  },
  answer: ([result]) => ({
    status: 201,
    body: success('Object uploaded successfully', result && 'object' in result ? result.object : null),
  }),
};

async function upload(call: Call<typeof OBJECTS_PATH>, commands: Commands, manner: Manner): Promise<Answer> {
  const { services } = commands;
  const { limits } = services.settings;
  bucketAt((await commands.caller()).catalog, call.params);
  const files = manner.strict ? 1 : limits.uploadFiles;
  const overFiles = tooLarge(`The upload has more files than ${describeLimit(limits, 'uploadFiles')}`);
  const overBytes = tooLarge(`A file has more bytes than ${describeLimit(limits, 'fileBytes')}`);

  return services.files.staging(async (stage) => {
    const bounds = { files, bytes: files * limits.fileBytes, overBytes, ...(!manner.strict && { overFiles }) };
    const form = await readForm(call.request, stage, bounds);
    const caller = await commands.caller();
    const bucket = bucketAt(caller.catalog, call.params);
    const uploads = await Promise.all(
      manner
        .read(form, limits)
        .map(async (one) => ({ ...one, rights: await PathRights.of(services, caller, bucket, one.path) })),
    );
    const command = (rehearsed: readonly Result[] = []): Command<Result[]> => ({
      content: form.digest,
      decide(context) {
        const draft = new CatalogDraft(context);
        const current = found(draft.catalog.get(BUCKETS, bucket.id), `Bucket '${bucket.slug}'`);
        if (uploads.every(({ rights }) => rights.whyNot(draft, 'write'))) uploads[0]?.rights.require(draft, 'write');
        const outcome = uploads.map(({ file, rights, ...details }, index): Result => {
          const { path } = details;
          const earlier = rehearsed[index];
          if (earlier && 'error' in earlier) return earlier;
          try {
            rights.require(draft, 'write');
            const object = putObject(draft, current, {
              ...details,
              content: file,
              mimetype: mimetypeOf(path, file.mediaType),
            });
            return { index, path, object: presentObject(draft.catalog, object, apiBaseOf(call.request)) };
          } catch (error) {
            if (manner.strict || !(error instanceof Refusal)) throw error;
            return { index, path, error: error.message };
          }
        });
        return { events: draft.events, outcome };
      },
      respond: ({ outcome }) => manner.answer(outcome),
    });
    return executeWithContents(call, commands, command, (results) =>
      results.flatMap((result) => ('object' in result ? (uploads[result.index]?.file ?? []) : [])),
    );
  });
}

export const UPLOAD_ROUTES: CommandRoute[] = [
  commandRoute({
    method: 'POST',
    path: `${OBJECTS_PATH}/batch-upload`,
    summary: 'Upload files: multipart `files`, with `paths` and `metadata` as JSON arrays',
    docs: { takes: { 'multipart/form-data': { files: 'files', fields: ['paths', 'metadata', 'visibility'] } } },
    access: 'user',
    body: 'stream',
    handle: (call, commands) => upload(call, commands, BATCH),
  }),
  commandRoute({
    method: 'POST',
    path: OBJECTS_PATH,
    summary: 'Upload one file: multipart `file`, with `path` and `metadata`',
    docs: {
      takes: { 'multipart/form-data': { files: 'file', fields: ['path', 'metadata', 'visibility'] } },
      answers: { 201: 'Success' },
    },
    access: 'user',
    body: 'stream',
    handle: (call, commands) => upload(call, commands, SINGLE),
  }),
];
