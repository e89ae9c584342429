import { z } from 'zod';
import { appNamed } from '../../contracts/catalog/entries.js';
import { conflict, invalid } from '../../contracts/errors.js';
import { TENANTS } from '../../contracts/identity/users.js';
import { found, isLive, type FieldsOf } from '../../contracts/modules/definitions.js';
import { BUILDS, buildsOf, findBuild, findWorkerAt, WORKERS, type Worker } from '../../contracts/modules/workers.js';
import { siteLabel } from '../../platform/http/addresses.js';
import type { CatalogDraft } from '../catalog-draft.js';
import { discard, identify, namedBody, orKept, save } from '../modules/definitions.js';
import type { UnpackedBuild } from './unpack-build.js';

const LONGEST_LABEL = 63;

export const workerBody = namedBody.extend({
  subdomain_input: z
    .string()
    .toLowerCase()
    .regex(/^[a-z0-9]+(?:-[a-z0-9]+)*$/, 'must be letters and digits, with single hyphens between them')
    .optional(),
  is_internal: z.union([z.boolean(), z.stringbool()], 'must be true or false').optional(),
  app: z.string().nullish(),
});

export type WorkerDetails = Partial<z.infer<typeof workerBody>> & { uuid?: string };

export function saveWorker(draft: CatalogDraft, details: WorkerDetails, old?: Worker): Worker {
  const { name, slug } = identify(details, old);
  if (!old) vacate(draft, draft.catalog.named(WORKERS, slug), `Frontend worker with slug '${slug}' already exists`);
  const uuid = old?.uuid ?? details.uuid ?? draft.context.newUuid();
  const subdomain = details.subdomain_input ?? old?.subdomain ?? temporarySubdomain(draft, slug, uuid);
  if (subdomain.length > roomForSubdomain(draft)) {
    throw invalid([{ field: 'subdomain_input', message: `must be at most ${roomForSubdomain(draft)} characters` }]);
  }
  if (subdomain !== old?.subdomain) {
    vacate(draft, findWorkerAt(draft.catalog, subdomain), `The subdomain '${subdomain}' is taken`);
  }
  return save(draft, WORKERS, old, {
    app: orKept(details.app == null ? details.app : appNamed(draft.catalog, details.app).id, old?.app),
    uuid,
    slug,
    name,
    subdomain,
    isInternal: details.is_internal ?? old?.isInternal ?? true,
    activeBuild: old?.activeBuild ?? null,
  });
}

export function addBuild(draft: CatalogDraft, worker: Worker, uuid: string, { fields }: UnpackedBuild): void {
  save(draft, BUILDS, findBuild(draft.catalog, worker, uuid), { app: worker.app, worker: worker.id, uuid, ...fields });
}

export function activateBuild(draft: CatalogDraft, worker: Worker, uuid: string): Worker {
  const build = found(findBuild(draft.catalog, worker, uuid), `Build '${uuid}'`);
  const { id, createdAt, updatedAt, ...fields } = worker;
  return save<FieldsOf<Worker>>(draft, WORKERS, worker, { ...fields, activeBuild: build.id });
}

export function deleteBuild(draft: CatalogDraft, worker: Worker, uuid: string): void {
  const build = found(findBuild(draft.catalog, worker, uuid), `Build '${uuid}'`);
  if (worker.activeBuild === build.id) throw conflict('The active build cannot be deleted');
  discard(draft, BUILDS, build);
}

export function deleteWorker(draft: CatalogDraft, worker: Worker): void {
  discard(draft, WORKERS, worker);
  for (const build of buildsOf(draft.catalog, worker)) discard(draft, BUILDS, build);
}

/** A deleted app's worker gives way to one that wants its slug or its subdomain. */
function vacate(draft: CatalogDraft, holder: Worker | undefined, refusal: string): void {
  if (holder && isLive(draft.catalog, holder)) throw conflict(refusal);
  if (holder) deleteWorker(draft, holder);
}

function roomForSubdomain({ catalog }: CatalogDraft): number {
  return LONGEST_LABEL - siteLabel({ subdomain: '', tenant: catalog.all(TENANTS)[0]?.id ?? '' }).length;
}

/** Such as `admin-portal-550e84`. */
function temporarySubdomain(draft: CatalogDraft, slug: string, uuid: string): string {
  const suffix = `-${uuid.slice(0, 6)}`;
  const stem = slug.slice(0, Math.max(1, roomForSubdomain(draft) - suffix.length));
  const subdomain = (stem + suffix).replace(/[-_]+/g, '-');
  return findWorkerAt(draft.catalog, subdomain) ? temporarySubdomain(draft, slug, draft.context.newUuid()) : subdomain;
}
