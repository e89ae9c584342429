import { on } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { PassThrough, type Readable } from 'node:stream';
import { Busboy, type BusboyHeaders } from '@fastify/busboy';
import { badRequest, messageOf, Refusal } from '../../contracts/errors.js';

export interface PartHeading {
  /** The name of the form's field. A raw body has none. */
  field?: string;
  name?: string;
  /** False for a form's text field. */
  isFile: boolean;
  mediaType: string;
}

export function isMultipart({ headers }: IncomingMessage): boolean {
  return /^multipart\/form-data/i.test(headers['content-type'] ?? '');
}

/** Streams each part of a multipart body to `take`, which must read it to its end. A raw body is one part. */
export async function readParts(
  request: IncomingMessage,
  { mostBytes, overLimit }: { mostBytes: number; overLimit: Refusal },
  take: (content: Readable, heading: PartHeading) => Promise<void>,
): Promise<void> {
  if (Number(request.headers['content-length']) > mostBytes) throw overLimit;

  // The request is not read directly: giving up on it would close the connection before the refusal is sent.
  let received = 0;
  const body = new PassThrough({
    transform: (bytes: Buffer, _encoding, done) =>
      done((received += bytes.length) > mostBytes ? overLimit : null, bytes),
  });
  const cutShort = (): void => {
    if (!request.complete) body.destroy(badRequest('The upload was cut short'));
  };
  if (request.destroyed) cutShort();
  request.on('close', cutShort).pipe(body.on('error', () => undefined));

  try {
    if (!isMultipart(request)) await take(body, { isFile: true, mediaType: request.headers['content-type'] ?? '' });
    else {
      for await (const [field, content, name, , mediaType] of formParts(body, request)) {
        await take(content, { field, name, isFile: name !== undefined, mediaType });
      }
    }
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
