import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import JSZip from 'jszip';
import type { Caller } from '../../contracts/access/access.js';
import type { App } from '../../contracts/catalog/entries.js';
import { indentedJson, type JsonObject } from '../../contracts/json/json.js';
import { PACKAGE_FORMAT, PACKAGE_VERSION } from '../../contracts/modules/package-jobs.js';
import type { Stage, Staged } from '../../platform/files/file-store.js';
import type { CommandServices } from '../route.js';
import { Budget } from './budget.js';
import { collect, type ExportOptions } from './collect.js';
import {
  BUCKET_METADATA,
  bucketArchivePath,
  buildArchivePath,
  checksumOf,
  checksumsIn,
  GENERATOR,
  integrityOf,
  MANIFEST,
  metadataPath,
  MODULES,
  type Manifest,
} from './manifest.js';

/** A function is called only when the entry's turn comes, so one file is open at a time. */
type Entry = [path: string, source: Buffer | (() => Readable | Promise<Readable>)];

/** Fixed, so that equal contents give equal archives. */
const ENTRY_DATE = new Date('2020-01-01T00:00:00Z');

export async function writePackage(
  { files, settings }: CommandServices,
  { tenant, catalog, principal }: Caller,
  app: App,
  options: ExportOptions,
  stage: Stage,
): Promise<Staged> {
  const collected = collect(catalog, app, options);
  const budget = new Budget(settings.limits);
  const entries: Entry[] = [];
  const modules: Manifest['modules'] = {};
  for (const name of MODULES) {
    const module = collected[name];
    if (!module) continue;
    const { metadata, summary, buckets = [], builds = [] } = module;
    const checksums: Record<string, string> = {};
    const add = (entry: Entry, content: { hash: string }): void => {
      entries.push(entry);
      checksums[entry[0]] = checksumOf(content);
    };

    const json = asFile(metadata);
    budget.spendOnMetadata(json.length);
    add([metadataPath(name), json], { hash: createHash('sha256').update(json).digest('hex') });
    for (const { slug, configuration, files: objects } of buckets) {
      budget.spend('packageFiles', objects.length);
      for (const { content } of objects) budget.spend('packageBytes', content.size);
      const contents = objects.map(({ path, content }): Entry => [path, () => files.read(tenant, content.hash)]);
      const archive = await stage(zip([[BUCKET_METADATA, asFile(configuration)], ...contents]));
      add([bucketArchivePath(slug), () => createReadStream(archive.path)], archive);
    }
    for (const { uuid, archive, fileCount, unpackedBytes } of builds) {
      budget.spend('buildFiles', fileCount);
      budget.spend('packageBytes', unpackedBytes);
      add([buildArchivePath(uuid), () => files.read(tenant, archive.hash)], archive);
    }
    modules[name] = { ...{ count: Array.isArray(metadata) ? metadata.length : 1, ...summary }, files: checksums };
  }

  const manifest: JsonObject = {
    format: PACKAGE_FORMAT,
    version: PACKAGE_VERSION,
    generator: GENERATOR,
    created_at: new Date().toISOString().replace(/\.\d+/, ''),
    created_by: principal.user.email,
    package: { app_slug: app.slug, app_name: app.name, description: app.description },
    requires: { taruvi_version: '>=1.0.0' },
    modules,
    export_options: options,
  };
  manifest.integrity = integrityOf(manifest, checksumsIn({ modules }));
  return stage(zip([[MANIFEST, asFile(manifest)], ...entries]));
}

function asFile(json: object): Buffer {
  return Buffer.from(`${indentedJson(json)}\n`);
}

/** Only JSON is compressed. Most stored files already are, and compressing would hold up other requests. */
function zip(entries: readonly Entry[]): AsyncIterable<Buffer> {
  const archive = new JSZip();
  for (const [path, source] of entries) {
    const options = { date: ENTRY_DATE, createFolders: false };
    if (Buffer.isBuffer(source)) archive.file(path, source, { ...options, compression: 'DEFLATE' });
    else archive.file(path, Readable.from(whenAsked(source)), options);
  }
  return new Readable().wrap(archive.generateNodeStream());
}

async function* whenAsked(open: () => Readable | Promise<Readable>): AsyncIterable<Buffer> {
  yield* (await open()) as AsyncIterable<Buffer>;
}
