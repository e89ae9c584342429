import { z } from 'zod';
import { appSlugOf, isLive } from '../../contracts/modules/definitions.js';
import {
  buildsOf,
  presentBuild,
  presentWorker,
  workerNamed,
  workerPaths,
  WORKERS,
} from '../../contracts/modules/workers.js';
import { siteUrls } from '../../platform/http/addresses.js';
import { isFound } from '../../platform/http/listing.js';
import { pageOf, pageParameters } from '../../platform/http/paging.js';
import { successAndBare } from '../../platform/http/route.js';
import { namedListParameters } from '../modules/listing.js';
import { queryRoute, type QueryRoute } from '../query.js';

const read = { method: 'GET', access: 'admin' } as const;

export const WORKER_ROUTES: QueryRoute[] = [
  queryRoute({
    ...read,
    path: workerPaths(''),
    summary: 'List the frontend workers',
    query: z.strictObject({ ...namedListParameters, app: z.string().optional() }),
    answer({ query, request }, { catalog, settings }) {
      const workers = catalog
        .all(WORKERS)
        .filter(
          (worker) => isLive(catalog, worker) && isFound(query.search, worker.name, worker.slug, worker.subdomain),
        )
        .filter((worker) => query.app === undefined || appSlugOf(catalog, worker) === query.app);
      const urlOf = siteUrls(request, settings.VARVE_SITES_DOMAIN);
      return { body: pageOf(workers.sort(query.ordering), query, (worker) => presentWorker(catalog, worker, urlOf)) };
    },
  }),
  queryRoute({
    ...read,
    path: workerPaths('/:slug'),
    summary: 'Get a frontend worker',
    answer({ params, request }, { catalog, settings }) {
      const worker = presentWorker(
        catalog,
        workerNamed(catalog, params.slug),
        siteUrls(request, settings.VARVE_SITES_DOMAIN),
      );
      return { body: successAndBare('Frontend worker retrieved successfully', worker) };
    },
  }),
  queryRoute({
    ...read,
    path: workerPaths('/:slug/builds'),
    summary: "List a frontend worker's builds, newest first",
    query: z.strictObject(pageParameters),
    answer({ params, query }, { catalog }) {
      const worker = workerNamed(catalog, params.slug);
      return { body: pageOf(buildsOf(catalog, worker).reverse(), query, (build) => presentBuild(worker, build)) };
    },
  }),
];
