// The archives inside a package: one for each bucket, and one for each build.
import type { z } from 'zod';
import type { Stage, Staged } from '../../platform/files/file-store.js';
import { openBuild, unpackBuild, type UnpackedBuild } from '../frontend-workers/unpack-build.js';
import { Archive } from '../modules/archive.js';
import type { bucketEntry, fileEntry, workerEntry } from './entries.js';
import { BUCKET_METADATA, bucketArchivePath, buildArchivePath, checksumsIn, MODULES } from './manifest.js';
import type { PackageArchive } from './package-archive.js';
import type { Faults } from './refusals.js';

type BucketEntry = z.infer<typeof bucketEntry>;
type WorkerEntry = z.infer<typeof workerEntry>;

export interface PackagedBucket extends Omit<BucketEntry, 'files'> {
  /** A file that is listed but is not in the archive has no content. */
  files: (z.infer<typeof fileEntry> & { content?: Staged })[];
}

export interface PackagedWorker extends WorkerEntry {
  build?: UnpackedBuild;
}

/** Folders may be entries too. */
const ENTRIES_PER_FILE = 4;

export function requireArchives(
  archive: PackageArchive,
  buckets: readonly BucketEntry[],
  workers: readonly WorkerEntry[],
  faults: Faults,
): void {
  const wanted = new Set([
    ...checksumsIn(archive.manifest).keys(),
    ...buckets.flatMap(({ slug, files }) => (files?.length === 0 ? [] : bucketArchivePath(slug))),
    ...workers.flatMap(({ active_build_uuid: uuid }) => (uuid ? buildArchivePath(uuid) : [])),
  ]);
  for (const path of [...wanted].filter((one) => !archive.has(one))) {
    const module = MODULES.find((name) => path.startsWith(`${name}/`)) ?? 'manifest';
    const sort = module === 'storage' ? 'Bucket archive' : module === 'frontend_workers' ? 'Build archive' : 'File';
    faults.add(module, `${sort} '${sort === 'File' ? path : path.slice(module.length + 1)}' not found in package`);
  }
}

export async function readBucket(archive: PackageArchive, entry: BucketEntry, stage: Stage): Promise<PackagedBucket> {
  const { budget, limits } = archive;
  const path = bucketArchivePath(entry.slug);
  if (!archive.has(path)) return { ...entry, files: [] };
  const mostEntries = ENTRIES_PER_FILE * (limits.packageFiles + 1);
  const nested = await Archive.open(
    await archive.nested(path, stage),
    path,
    mostEntries,
    budget.refusal('packageFiles'),
  );
  const held = nested.paths.filter((one) => one !== BUCKET_METADATA);
  const listed: PackagedBucket['files'] = entry.files ?? held.map((one) => ({ path: one }));
  // What is there and what is listed must both fit, since a listing may leave a file out or name it many times.
  const sizeOf = (paths: string[]): number => paths.reduce((sum, one) => sum + nested.sizeOf(one), 0);
  budget.spend('packageFiles', Math.max(held.length, listed.length));
  budget.spend('packageBytes', Math.max(sizeOf(held), sizeOf(listed.map((file) => file.archive_path ?? file.path))));

  const files: PackagedBucket['files'] = [];
  for (const file of listed) {
    const source = file.archive_path ?? file.path;
    files.push({ ...file, content: nested.has(source) ? await stage(nested.read(source)) : undefined });
  }
  return { ...entry, files };
}

export async function readWorker(archive: PackageArchive, entry: WorkerEntry, stage: Stage): Promise<PackagedWorker> {
  if (!entry.active_build_uuid) return entry;
  const path = buildArchivePath(entry.active_build_uuid);
  const file = await archive.nested(path, stage);
  const nested = await openBuild(file, path, archive.limits);
  archive.budget.spend('buildFiles', nested.paths.length);
  archive.budget.spend('packageBytes', nested.unpackedBytes);
  return { ...entry, build: await unpackBuild(file, nested, stage) };
}
