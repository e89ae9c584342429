import { json } from 'node:stream/consumers';
import { LRUCache } from 'lru-cache';
import { contentType, lookup } from 'mime-types';
import { notFound } from '../../contracts/errors.js';
import { found, isLive } from '../../contracts/modules/definitions.js';
import { activeBuildOf, findWorkerAt, type Build, type BuildIndex } from '../../contracts/modules/workers.js';
import type { Content } from '../../platform/files/file-store.js';
import { SITE_FILES_PATH, siteHostOf } from '../../platform/http/addresses.js';
import { sendContent } from '../modules/send-content.js';
import { openRoute, type Visitor } from '../query.js';

const indexes = new LRUCache<string, Map<string, Content>>({ maxSize: 200_000, sizeCalculation: ({ size }) => size });

async function filesOf({ files, tenant }: Visitor, { index }: Build): Promise<Map<string, Content>> {
  let known = indexes.get(index);
  if (!known) {
    const entries = (await json(await files.read(tenant, index))) as BuildIndex;
    indexes.set(index, (known = new Map(entries.map(([path, hash, size]) => [path, { hash, size }]))));
  }
  return known;
}

export const SITE_ROUTE = openRoute({
  method: 'GET',
  path: [SITE_FILES_PATH, `${SITE_FILES_PATH}/*`],
  summary: "Serve a frontend worker's active build, on the worker's own host only",
  docs: { unlisted: true },
  access: 'public',
  query: 'open',
  async answer({ params, request }, visitor) {
    const { catalog, settings } = visitor;
    const host = siteHostOf(request.host, settings.VARVE_SITES_DOMAIN);
    const worker = host && findWorkerAt(catalog, host.subdomain);
    const build = worker && isLive(catalog, worker) ? activeBuildOf(catalog, worker) : undefined;
    const files = await filesOf(visitor, found(build, `Site '${request.hostname}'`));

    const asked = ('*' in params ? params['*'] : '').replace(/\/$/, '');
    // A missing script must not be answered with the page, but a route of the app may have a dot in it.
    const isPage = !/\.\w+$/.test(asked) || request.headers.accept?.includes('text/html');
    for (const path of [asked, `${asked}/index.html`, `${asked}.html`, ...(isPage ? ['index.html'] : [])]) {
      const content = files.get(path);
      if (!content) continue;
      const type = contentType(lookup(path) || 'application/octet-stream') as string;
      return sendContent(visitor, request, content, { 'content-type': type, 'cache-control': 'no-cache' });
    }
    throw notFound(`File '${asked}'`);
  },
});
