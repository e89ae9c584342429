import { Readable } from 'node:stream';
import type { FastifyRequest } from 'fastify';
import type { ByteRange, Content } from '../../platform/files/file-store.js';
import type { Answer } from '../../platform/http/route.js';
import type { Visitor } from '../query.js';

/** Streams a stored content, or the one range of it that is asked for. Its hash is its ETag. */
export async function sendContent(
  { files, tenant }: Visitor,
  request: FastifyRequest,
  { hash, size }: Content,
  own: Record<string, string>,
): Promise<Answer> {
  const etag = `"${hash}"`;
  const headers = { ...own, etag, 'accept-ranges': 'bytes', 'x-content-type-options': 'nosniff' };
  if (request.headers['if-none-match']?.includes(etag)) return { status: 304, headers };
  const range = (request.headers['if-range'] ?? etag) === etag ? rangeIn(request.headers.range, size) : undefined;
  if (range && range.start > range.end) return { status: 416, headers: { 'content-range': `bytes */${size}` } };
  return {
    status: range ? 206 : 200,
    headers: {
      ...headers,
      'content-length': String(range ? range.end - range.start + 1 : size),
      ...(range && { 'content-range': `bytes ${range.start}-${range.end}/${size}` }),
    },
    body: request.method === 'HEAD' ? Readable.from([]) : await files.read(tenant, hash, range),
  };
}

function rangeIn(header: string | undefined, size: number): ByteRange | undefined {
  const [, first, last] = /^bytes=(\d{0,15})-(\d{0,15})$/.exec(header ?? '') ?? [];
  if (first) return { start: Number(first), end: Math.min(last ? Number(last) : size, size - 1) };
  return last ? { start: Math.max(0, size - Number(last)), end: size - 1 } : undefined;
}
