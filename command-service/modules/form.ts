import type { FastifyRequest } from 'fastify';
import { badRequest, invalid, tooLarge, type Refusal } from '../../contracts/errors.js';
import { whyUnstorable } from '../../contracts/json/storable.js';
import type { Stage, Staged } from '../../platform/files/file-store.js';
import { isMultipart, readParts, type PartHeading } from '../../platform/http/upload.js';

export type FormFile = Staged & PartHeading;

export interface Form {
  fields: Record<string, string>;
  files: FormFile[];
  /** The same for a repeat of the request, whatever its boundary. */
  digest: string;
}

export interface FormLimits {
  /** Of all the files together. */
  bytes: number;
  overBytes: Refusal;
  files: number;
  overFiles?: Refusal;
}

const MOST_TEXT_BYTES = 1024 * 1024;

/** Reads a multipart body, with its files staged on disk. */
export async function readForm(request: FastifyRequest, stage: Stage, limits: FormLimits): Promise<Form> {
  if (!isMultipart(request.raw)) throw badRequest('The body must be multipart/form-data');
  const fields = new Map<string, string>();
  const files: FormFile[] = [];
  let textBytes = 0;
  const ceiling = { mostBytes: limits.bytes + MOST_TEXT_BYTES, overLimit: limits.overBytes };
  await readParts(request.raw, ceiling, async (content, heading) => {
    const { field = '', isFile } = heading;
    if (isFile) {
      if (files.length >= limits.files) throw limits.overFiles ?? badRequest('The form must have only one file');
      files.push({ ...heading, ...(await stage(content)) });
      return;
    }
    const chunks: Buffer[] = [];
    for await (const chunk of content as AsyncIterable<Buffer>) {
      textBytes += field.length + chunk.length;
      if (textBytes > MOST_TEXT_BYTES) throw tooLarge(`The form's text fields have more than ${MOST_TEXT_BYTES} bytes`);
      chunks.push(chunk);
    }
    const text = Buffer.concat(chunks).toString();
    const message = whyUnstorable(text);
    if (message) throw invalid([{ field, message }]);
    if (text !== '') fields.set(field, text);
  });
  const digest = JSON.stringify([[...fields], files.map(({ name, hash, mediaType }) => [name, hash, mediaType])]);
  return { fields: Object.fromEntries(fields), files, digest };
}

export function requiredFile({ files: [file] }: Form): FormFile {
  if (!file) throw invalid([{ field: 'file', message: 'is required' }]);
  return file;
}
