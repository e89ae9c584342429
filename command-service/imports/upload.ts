import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { tooLarge } from '../../contracts/errors.js';
import { describeLimit, type Limits } from '../../contracts/limits.js';
import { readParts, type PartHeading } from '../../platform/http/upload.js';
import type { FileSource } from '../../platform/tabular/decode.js';
import type { Spool } from './spool.js';

export interface UploadedPart extends FileSource, PartHeading {
  bytes: number;
  digest: string;
}

/** Takes the whole body, raw or multipart, into the spool. */
export async function receive(request: IncomingMessage, spool: Spool, limits: Limits): Promise<UploadedPart[]> {
  const overLimit = tooLarge(`The import has more bytes than ${describeLimit(limits, 'importBytes')}`);
  const parts: UploadedPart[] = [];
  await readParts(request, { mostBytes: limits.importBytes, overLimit }, async (content, heading) => {
    if (parts.length >= limits.packageFiles)
      throw tooLarge(`The form has more parts than ${describeLimit(limits, 'packageFiles')}`);
    const start = spool.size;
    const hash = createHash('sha256');
    for await (const bytes of content as AsyncIterable<Buffer>) {
      hash.update(bytes);
      await spool.append(bytes);
    }
    const end = spool.size;
    parts.push({ ...heading, bytes: end - start, digest: hash.digest('hex'), open: () => spool.stream(start, end) });
  });
  return parts;
}
