import { z } from 'zod';
import type { Catalog } from '../catalog/catalog.js';
import { appSlugOf, contentSchema, definitions, found, idSchema, isLive, presentDates } from './definitions.js';
import type { Defined } from './definitions.js';

const workerFields = z.strictObject({
  app: idSchema.nullable(),
  uuid: z.string(),
  slug: z.string(),
  name: z.string(),
  subdomain: z.string(),
  isInternal: z.boolean(),
  activeBuild: idSchema.nullable(),
});
export type Worker = Defined<z.infer<typeof workerFields>>;

export const WORKERS = definitions({
  title: 'FrontendWorker',
  fields: workerFields,
  names: ({ slug, subdomain }) => [slug, `.${subdomain}`],
});

const buildFields = z.strictObject({
  app: idSchema.nullable(),
  worker: idSchema,
  uuid: z.string(),
  /** The ZIP as it was sent. */
  archive: contentSchema,
  /** The hash of a `BuildIndex`, as JSON. */
  index: z.string(),
  fileCount: z.int(),
  unpackedBytes: z.int(),
});
export type Build = Defined<z.infer<typeof buildFields>>;

/** Each file's path, hash and size. */
export type BuildIndex = [path: string, hash: string, size: number][];

export const BUILDS = definitions({
  title: 'FrontendBuild',
  fields: buildFields,
  names: ({ worker, uuid }) => [`${worker}/${uuid}`],
});

/** Clients know two spellings. */
export function workerPaths<Suffix extends string>(
  suffix: Suffix,
): [`/api/frontend_workers${Suffix}`, `/api/cloud/frontend_workers${Suffix}`] {
  return [`/api/frontend_workers${suffix}`, `/api/cloud/frontend_workers${suffix}`];
}

/** Gives the address of the site with this subdomain. */
export type SiteUrl = (subdomain: string) => string;

export function workerNamed(catalog: Catalog, slug: string): Worker {
  const worker = catalog.named(WORKERS, slug);
  return found(worker?.slug === slug && isLive(catalog, worker) ? worker : undefined, `Frontend worker '${slug}'`);
}

export function findWorkerAt(catalog: Catalog, subdomain: string): Worker | undefined {
  return catalog.named(WORKERS, `.${subdomain}`);
}

export function findBuild(catalog: Catalog, worker: Worker, uuid: string): Build | undefined {
  return catalog.named(BUILDS, `${worker.id}/${uuid}`);
}

export function buildsOf(catalog: Catalog, worker: Worker): Build[] {
  return catalog.all(BUILDS).filter((build) => build.worker === worker.id);
}

export function activeBuildOf(catalog: Catalog, { activeBuild }: Worker): Build | undefined {
  return activeBuild === null ? undefined : catalog.require(BUILDS, activeBuild);
}

export function presentBuild(worker: Worker, build: Build): object {
  return {
    uuid: build.uuid,
    is_active: worker.activeBuild === build.id,
    checksum: `sha256:${build.archive.hash}`,
    size: build.archive.size,
    file_count: build.fileCount,
    unpacked_size: build.unpackedBytes,
    created_at: build.createdAt,
  };
}

export function presentWorker(catalog: Catalog, worker: Worker, urlOf: SiteUrl): object {
  const builds = buildsOf(catalog, worker);
  const latest = builds.at(-1);
  return {
    id: worker.id,
    uuid: worker.uuid,
    name: worker.name,
    slug: worker.slug,
    app: appSlugOf(catalog, worker),
    subdomain: worker.subdomain,
    web_url: urlOf(worker.subdomain),
    is_internal: worker.isInternal,
    active_build_uuid: activeBuildOf(catalog, worker)?.uuid ?? null,
    latest_build: latest ? presentBuild(worker, latest) : null,
    build_count: builds.length,
    ...presentDates(worker),
  };
}
