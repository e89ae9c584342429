// What an export takes from the catalog. It has no id, time or author, so the same app always gives the same modules.
import { exportRoles } from '../../contracts/access/present-roles.js';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import type { App } from '../../contracts/catalog/entries.js';
import { compareText } from '../../contracts/filters/text.js';
import { BUCKETS, objectsOf, type Bucket } from '../../contracts/modules/buckets.js';
import { ofApp } from '../../contracts/modules/definitions.js';
import { FUNCTIONS, portableFunction } from '../../contracts/modules/functions.js';
import type { OPTIONAL_MODULES } from '../../contracts/modules/package-jobs.js';
import { portableBucket } from '../../contracts/modules/present-buckets.js';
import { portableQuery, QUERIES } from '../../contracts/modules/queries.js';
import {
  findSecret,
  PLACEHOLDER,
  portableSecretType,
  SECRET_TYPES,
  SECRETS,
  type Secret,
} from '../../contracts/modules/secrets.js';
import { portableAppSettings } from '../../contracts/modules/settings.js';
import { portableTag, tagNames, tagsOf } from '../../contracts/modules/tags.js';
import { activeBuildOf, WORKERS, type Build, type Worker } from '../../contracts/modules/workers.js';
import type { Content } from '../../platform/files/file-store.js';
import { exportPolicies, idOfDefinition } from '../../policies/portable.js';
import { BUCKET_METADATA, checksumOf, type ModuleName } from './manifest.js';
import { collectTables } from './collect-tables.js';

export type ExportOptions = Record<`include_${keyof typeof OPTIONAL_MODULES}`, boolean>;

export interface BucketContents {
  slug: string;
  configuration: object;
  files: { path: string; content: Content }[];
}

export interface CollectedModule {
  metadata: object;
  /** What the manifest says of it, besides its count and its files. */
  summary?: object;
  buckets?: BucketContents[];
  builds?: Build[];
}

function sortedBy<Item>(items: Iterable<Item>, keyOf: (item: Item) => string): Item[] {
  return [...items].sort((left, right) => compareText(keyOf(left), keyOf(right)));
}

export function collect(
  catalog: Catalog,
  app: App,
  options: ExportOptions,
): Partial<Record<ModuleName, CollectedModule>> {
  const bySlug = <Entry extends { slug: string }>(included: boolean, entries: Entry[]): Entry[] =>
    included ? sortedBy(entries, ({ slug }) => slug) : [];
  const functions = bySlug(options.include_functions, ofApp(catalog, FUNCTIONS, app));
  const queries = bySlug(options.include_analytics, ofApp(catalog, QUERIES, app));
  const buckets = bySlug(options.include_storage, ofApp(catalog, BUCKETS, app));
  const workers = bySlug(options.include_frontend_workers, ofApp(catalog, WORKERS, app));
  const needed = queries.flatMap(({ secretKey }) => findSecret(catalog, app, secretKey ?? '') ?? []);
  const own = options.include_secrets ? ofApp(catalog, SECRETS, app) : [];
  const secrets = sortedBy(new Set([...own, ...needed]), ({ key }) => key);
  const tags = new Set([...functions, ...queries, ...buckets, ...secrets].flatMap((tagged) => tagsOf(catalog, tagged)));

  const { slug, name, description } = app;
  const when = (included: boolean, make: () => CollectedModule): CollectedModule | undefined =>
    included ? make() : undefined;
  return {
    app: { metadata: { slug, name, description, settings: portableAppSettings(catalog, app) } },
    app_roles: when(options.include_app_roles, () => ({ metadata: exportRoles(catalog, app) })),
    datatables: when(options.include_datatables, () => collectTables(catalog, app)),
    functions: when(options.include_functions, () => ({
      metadata: functions.map((one) => portableFunction(catalog, one)),
    })),
    secrets: when(options.include_secrets || secrets.length > 0, () => ({
      metadata: secrets.map((one) => portableSecret(catalog, one)),
    })),
    policies: when(options.include_policies, () => collectPolicies(catalog, app)),
    analytics: when(options.include_analytics, () => ({ metadata: queries.map((one) => portableQuery(catalog, one)) })),
    tags: { metadata: sortedBy(tags, (tag) => tag.name).map(portableTag) },
    storage: when(options.include_storage, () => collectStorage(catalog, buckets)),
    frontend_workers: when(options.include_frontend_workers, () => collectWorkers(catalog, workers)),
  };
}

function portableSecret(catalog: Catalog, secret: Secret): object {
  const ownType = catalog.named(SECRET_TYPES, secret.secretType);
  return {
    key: secret.key,
    scope: secret.app === null ? 'site' : 'app',
    secret_type: secret.secretType,
    ...(ownType && { secret_type_definition: portableSecretType(ownType) }),
    tags: tagNames(catalog, secret),
    value: PLACEHOLDER,
  };
}

function collectPolicies(catalog: Catalog, app: App): CollectedModule {
  const policies = sortedBy(exportPolicies(catalog, app), idOfDefinition);
  const count = (type: string): number => policies.filter(({ policy_type }) => policy_type === type).length;
  const byType = { resource: count('resource'), role: count('role'), derived_role: count('derived_role') };
  return { metadata: policies, summary: { by_type: byType } };
}

function collectStorage(catalog: Catalog, stored: readonly Bucket[]): CollectedModule {
  const buckets = stored.map((bucket) => {
    const objects = sortedBy(objectsOf(catalog, bucket), ({ path }) => path);
    const configuration = portableBucket(catalog, bucket);
    const files = objects.map(({ path, content, mimetype, metadata, visibility }) => ({
      path,
      // The name is taken by the bucket's own file. No object's path has a control character.
      ...(path === BUCKET_METADATA && { archive_path: `${path}\t` }),
      ...{ size: content.size, checksum: checksumOf(content), mimetype, metadata, visibility },
    }));
    return {
      slug: bucket.slug,
      configuration,
      described: { ...configuration, files },
      files: objects.map(({ path, content }, index) => ({ path: files[index]?.archive_path ?? path, content })),
    };
  });
  const sizes = buckets.flatMap(({ files }) => files.map(({ content }) => content.size));
  const bytes = sizes.reduce((sum, size) => sum + size, 0);
  const summary = { bucket_count: buckets.length, total_files: sizes.length, total_size_bytes: bytes };
  return { metadata: buckets.map(({ described }) => described), summary, buckets };
}

function collectWorkers(catalog: Catalog, workers: readonly Worker[]): CollectedModule {
  const metadata = workers.map((worker) => {
    const { uuid, slug, name, isInternal } = worker;
    return {
      uuid,
      slug,
      name,
      is_internal: isInternal,
      active_build_uuid: activeBuildOf(catalog, worker)?.uuid ?? null,
    };
  });
  const builds = workers.flatMap((worker) => activeBuildOf(catalog, worker) ?? []);
  return { metadata, summary: { build_count: builds.length }, builds };
}
