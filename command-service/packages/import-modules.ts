import { nameInApp } from '../../contracts/catalog/entries.js';
import { Refusal } from '../../contracts/errors.js';
import { BUCKETS, findObject, type Bucket } from '../../contracts/modules/buckets.js';
import { findOwnSecret, findSecretType } from '../../contracts/modules/secrets.js';
import { WORKERS, type Worker } from '../../contracts/modules/workers.js';
import { isLive } from '../../contracts/modules/definitions.js';
import { saveBucket } from '../buckets/buckets.js';
import { mimetypeOf, putObject, whyNotAPath } from '../buckets/objects.js';
import { activateBuild, addBuild, saveWorker } from '../frontend-workers/deciders.js';
import { saveSecret, saveSecretType, secretTypeBody } from '../secrets/deciders.js';
import { createOrUpdate, type Counts, type Importing } from './importing.js';
import type { PackagedBucket, PackagedWorker } from './read-archives.js';
import type { Package } from './read-package.js';

/** No value is ever taken from a package. Nor is a placeholder put where it would shadow a secret of the site. */
export function importSecrets(importing: Importing, entries: Package['secrets']): Counts {
  const { draft, app, warn } = importing;
  const find = ({ key }: { key: string }): ReturnType<typeof findOwnSecret> => {
    const ofSite = findOwnSecret(draft.catalog, undefined, key);
    return findOwnSecret(draft.catalog, app, key) ?? ofSite;
  };
  return createOrUpdate(importing, 'secrets', entries, find, (entry, old) => {
    if (old?.app === null) {
      if (entry.scope === 'app')
        warn('secrets', `'${entry.key}' was not created: the app uses the site's secret of that key`);
      return;
    }
    const { secret_type: slug, secret_type_definition: definition } = entry;
    if (slug !== undefined && !findSecretType(draft.catalog, slug)) {
      saveSecretType(draft, secretTypeBody.parse({ name: slug, ...definition, slug }));
    }
    saveSecret(draft, old || entry.scope === 'app' ? app : undefined, entry, old);
  });
}

export function importStorage(importing: Importing, entries: readonly PackagedBucket[]): Counts {
  const { draft, app } = importing;
  const files = { files_imported: 0, files_failed: 0 };
  const find = ({ slug }: PackagedBucket): Bucket | undefined => draft.catalog.named(BUCKETS, nameInApp(app.id, slug));
  const counts = createOrUpdate(importing, 'storage', entries, find, (entry, old) => {
    const bucket = saveBucket(draft, app, entry, old);
    for (const file of entry.files) files[importFile(importing, bucket, file) ? 'files_imported' : 'files_failed']++;
  });
  return { ...counts, buckets_created: counts.created, buckets_updated: counts.updated, ...files };
}

/** A file that the bucket's rules refuse is skipped with a warning. */
function importFile(
  { draft, faults, warn }: Importing,
  bucket: Bucket,
  file: PackagedBucket['files'][number],
): boolean {
  const { path, content } = file;
  const name = `'${bucket.slug}/${path}'`;
  const fault = whyNotAPath(path);
  if (fault) faults.add('storage', `The path of file ${name} ${fault}`);
  if (!content) warn('storage', `Skipped file ${name}: file content missing from package`);
  if (fault || !content) return false;
  const old = findObject(draft.catalog, bucket, path);
  try {
    const object = putObject(draft, bucket, { ...file, content, mimetype: mimetypeOf(path, file.mimetype) });
    if (old && old !== object) warn('storage', `File ${name} already exists, updated`);
    return true;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    warn('storage', `Skipped file ${name}: ${error.message}`);
    return false;
  }
}

/** A slug is unique in the site, so one that another app has gets this app's slug after it. */
export function workerSlugFor({ draft: { catalog }, app }: Importing, slug: string): string {
  const holder = catalog.named(WORKERS, slug);
  return holder && holder.app !== app.id && isLive(catalog, holder)
    ? `${slug.slice(0, 49)}-${app.slug.slice(0, 50)}`
    : slug;
}

export function importWorkers(importing: Importing, entries: readonly PackagedWorker[]): Counts {
  const { draft, app, warn } = importing;
  const find = ({ slug }: PackagedWorker): Worker | undefined => {
    const worker = draft.catalog.named(WORKERS, workerSlugFor(importing, slug));
    return worker?.app === app.id ? worker : undefined;
  };
  const counts = createOrUpdate(importing, 'frontend_workers', entries, find, (entry, old) => {
    const slug = workerSlugFor(importing, entry.slug);
    if (slug !== entry.slug) warn('frontend_workers', `The slug '${entry.slug}' is taken, so this worker is '${slug}'`);
    const worker = saveWorker(draft, { ...entry, slug, app: app.slug }, old);
    if (!entry.build || !entry.active_build_uuid) return;
    addBuild(draft, worker, entry.active_build_uuid, entry.build);
    activateBuild(draft, worker, entry.active_build_uuid);
  });
  return { ...counts, builds_deployed: entries.filter(({ build }) => build).length };
}
