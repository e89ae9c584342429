import { createHash } from 'node:crypto';
import { on } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { PassThrough, type Readable } from 'node:stream';
import { Busboy, type BusboyHeaders } from '@fastify/busboy';
import { badRequest, messageOf, Refusal, tooLarge } from '../../contracts/errors.js';
import { describeLimit, type Limits } from '../../contracts/limits.js';
import type { FileSource } from '../../platform/tabular/decode.js';
import type { Spool } from './spool.js';

export interface UploadedPart extends FileSource {
  /** The name of the form's field. A raw body has none. */
  field?: string;
  /** False for a form's text field. */
  isFile: boolean;
  mediaType: string;
  bytes: number;
  digest: string;
}

/** Takes the whole body, raw or multipart, into the spool. */
export async function receive(request: IncomingMessage, spool: Spool, limits: Limits): Promise<UploadedPart[]> {
  const overLimit = tooLarge(`The import has more bytes than ${describeLimit(limits, 'importBytes')}`);
  if (Number(request.headers['content-length']) > limits.importBytes) throw overLimit;

  // The request is not read directly: giving up on it would close the connection before the refusal is sent.
  let received = 0;
  const body = new PassThrough({
    transform: (bytes: Buffer, _encoding, done) =>
      done((received += bytes.length) > limits.importBytes ? overLimit : null, bytes),
  });
  const cutShort = (): void => {
    if (!request.complete) body.destroy(badRequest('The upload was cut short'));
  };
  if (request.destroyed) cutShort();
  request.on('close', cutShort).pipe(body.on('error', () => undefined));

  const keep = async (
    content: Readable,
    part: Pick<UploadedPart, 'field' | 'name' | 'isFile' | 'mediaType'>,
  ): Promise<UploadedPart> => {
    const start = spool.size;
    const hash = createHash('sha256');
    for await (const bytes of content as AsyncIterable<Buffer>) {
      hash.update(bytes);
      await spool.append(bytes);
    }
    const end = spool.size;
    return { ...part, bytes: end - start, digest: hash.digest('hex'), open: () => spool.stream(start, end) };
  };

  try {
    const mediaType = request.headers['content-type'] ?? '';
    if (!/^multipart\/form-data/i.test(mediaType)) return [await keep(body, { isFile: true, mediaType })];
    const parts: UploadedPart[] = [];
    for await (const [field, content, name, , type] of formParts(body, request)) {
      if (parts.length >= limits.packageFiles)
        throw tooLarge(`The form has more parts than ${describeLimit(limits, 'packageFiles')}`);
      parts.push(await keep(content, { field, name, isFile: name !== undefined, mediaType: type }));
    }
    return parts;
  } catch (error) {
    if (error instanceof Refusal || (error as NodeJS.ErrnoException).syscall) throw error;
    throw badRequest(`The multipart body is not valid: ${messageOf(error)}`);
  } finally {
    request.unpipe(body).resume();
  }
}

type FormPart = [field: string, content: Readable, name: string | undefined, encoding: string, mediaType: string];

async function* formParts(body: Readable, { headers }: IncomingMessage): AsyncGenerator<FormPart> {
  const form = new Busboy({ headers: headers as BusboyHeaders, isPartAFile: () => true, preservePath: true });
  let current: Readable | undefined;
  form.on('file', (_field, content) => content.on('error', () => undefined));
  form.on('error', (error) => current?.destroy(error as Error));
  body.on('error', (error) => form.emit('error', error));
  const parts = on(form, 'file', { close: ['finish'] }) as AsyncIterable<FormPart>;
  body.pipe(form);
  for await (const part of parts) {
    current = part[1];
    yield part;
  }
}
