import { isUtf8 } from 'node:buffer';
import type { FastifyRequest } from 'fastify';
import { badRequest, tooLarge } from '../../contracts/errors.js';

/** The body of a route that takes a `stream`, for one that is small and is not JSON. */
export async function readText(request: FastifyRequest, mostBytes: number): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.raw.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > mostBytes) break;
    chunks.push(chunk);
  }
  if (size > mostBytes) {
    request.raw.resume();
    throw tooLarge(`The body has more than ${mostBytes} bytes`);
  }
  const bytes = Buffer.concat(chunks);
  if (!isUtf8(bytes)) throw badRequest('The body is not valid UTF-8');
  return bytes.toString().replace(/^\ufeff/, '');
}
