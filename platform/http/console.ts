import { readdir, readFile } from 'node:fs/promises';
import { join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { contentType } from 'mime-types';
import { notFound } from '../../contracts/errors.js';
import type { Answer, Call, Endpoint } from './route.js';

interface BuiltFile {
  plain: Buffer;
  gzipped: Buffer;
  type: string;
}

const FOLDER = fileURLToPath(new URL('../../console/', import.meta.url));
const PAGE = 'index.html';
/** The files in it are named by their content. */
const ASSETS = 'assets/';

const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'font', 'connect'].map((kind) => `${kind}-src 'self'`),
  ...['base-uri', 'form-action', 'frame-ancestors'].map((directive) => `${directive} 'none'`),
  "require-trusted-types-for 'script'",
].join('; ');

/** Requests are looked up among these, and never name a path on the disk. */
async function readBuild(): Promise<Map<string, BuiltFile>> {
  const files = new Map<string, BuiltFile>();
  for (const entry of await readdir(FOLDER, { recursive: true, withFileTypes: true }).catch(() => [])) {
    if (!entry.isFile()) continue;
    const path = join(entry.parentPath, entry.name);
    const plain = await readFile(path);
    const file = { plain, gzipped: await promisify(gzip)(plain), type: contentType(entry.name) || 'text/plain' };
    files.set(relative(FOLDER, path).replaceAll(sep, '/'), file);
  }
  return files;
}

export function consoleEndpoint(): Endpoint {
  let build: Promise<Map<string, BuiltFile>> | undefined;
  return {
    service: 'platform',
    method: 'GET',
    access: 'public',
    path: ['/console', '/console/*'],
    summary: 'The web console',
    query: 'open',
    docs: { unlisted: true },
    async handle({ params, request }: Call): Promise<Answer> {
      const files = await (build ??= readBuild());
      const { '*': name = '' } = params as { '*'?: string };
      const isAsset = name.startsWith(ASSETS);
      // Any other address is one of the console's own pages.
      const file = files.get(name) ?? (isAsset ? undefined : files.get(PAGE));
      if (!file) throw notFound(`The console's file '${name || PAGE}'`);
      const takesGzip = /\bgzip\b/.test(request.headers['accept-encoding'] ?? '');
      return {
        body: takesGzip ? file.gzipped : file.plain,
        headers: {
          'content-type': file.type,
          ...(takesGzip && { 'content-encoding': 'gzip' }),
          vary: 'accept-encoding',
          'cache-control': isAsset ? 'public, max-age=31536000, immutable' : 'no-cache',
          'content-security-policy': POLICY,
          'cross-origin-opener-policy': 'same-origin',
          'referrer-policy': 'no-referrer',
          'x-content-type-options': 'nosniff',
        },
      };
    },
  };
}
