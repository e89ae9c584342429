// Turns an archive into checked entries and staged files. Nothing here looks at the tenant, or changes it.
import type { z } from 'zod';
import { slugify } from '../../contracts/catalog/names.js';
import { isJsonObject, type Json } from '../../contracts/json/json.js';
import type { Stage } from '../../platform/files/file-store.js';
import { parseWith } from '../../platform/http/input.js';
import { requireCompiles } from '../../policies/cerbos-compiler.js';
import { readPolicy, type PolicyInput } from '../../policies/forms.js';
import { idOfDefinition } from '../../policies/portable.js';
import { queryBody } from '../analytics/queries.js';
import { functionBody, sealFunction, type FunctionDetails } from '../functions/functions.js';
import { portableRoleSchema } from '../roles/deciders.js';
import type { CommandServices } from '../route.js';
import { tagBody } from '../tags/deciders.js';
import { appEntry, bucketEntry, secretEntry, tableEntry, workerEntry } from './entries.js';
import { metadataPath, MODULES, type ModuleName } from './manifest.js';
import type { PackageArchive } from './package-archive.js';
import { readBucket, readWorker, requireArchives, type PackagedBucket, type PackagedWorker } from './read-archives.js';
import { Faults, INVALID_STRUCTURE, dataRefusal } from './refusals.js';

export interface Package {
  /** Those that it has. */
  modules: ModuleName[];
  app: z.infer<typeof appEntry>;
  roles: z.infer<typeof portableRoleSchema>[];
  tables: z.infer<typeof tableEntry>[];
  functions: (FunctionDetails & { name: string })[];
  secrets: z.infer<typeof secretEntry>[];
  policies: PolicyInput[];
  queries: z.infer<typeof queryBody>[];
  tags: z.infer<typeof tagBody>[];
  buckets: PackagedBucket[];
  workers: PackagedWorker[];
}

export function slugOf({ name, slug }: { name: string; slug?: string }): string {
  return slug ?? slugify(name);
}

export async function readPackage(
  archive: PackageArchive,
  stage: Stage,
  tenant: string,
  { journal, settings }: CommandServices,
): Promise<Package> {
  const faults = new Faults();
  const modules = MODULES.filter(
    (name) => name === 'app' || Object.hasOwn(archive.manifest.modules, name) || archive.has(metadataPath(name)),
  );
  for (const name of modules) {
    if (!archive.has(metadataPath(name))) faults.add(name, `${metadataPath(name)} not found in package`);
  }
  faults.refuseIfAny(INVALID_STRUCTURE);
  const metadata = new Map<ModuleName, Json | undefined>();
  for (const name of modules) metadata.set(name, await archive.json(name, metadataPath(name), faults));
  faults.refuseIfAny();

  const list = <T>(
    module: ModuleName,
    reader: z.ZodType<T> | ((json: Json) => T),
    nameOf: (entry: T) => string,
  ): T[] => {
    const read = typeof reader === 'function' ? reader : (json: Json): T => parseWith(reader, json, 'key');
    return readList(module, metadata.get(module) ?? [], faults, read, nameOf);
  };
  const app = faults.parse('app', 'app', appEntry, metadata.get('app'));
  const entries = {
    roles: list('app_roles', portableRoleSchema, ({ name }) => name.toLowerCase()),
    tables: list('datatables', tableEntry, ({ name }) => name),
    secrets: list('secrets', secretEntry, ({ key }) => key),
    policies: list('policies', readPolicy, ({ definition }) => idOfDefinition(definition)),
    queries: list('analytics', queryBody, slugOf),
    tags: list('tags', tagBody, ({ name }) => name.toLowerCase()),
  };
  const functionEntries = list('functions', functionBody, slugOf);
  const bucketEntries = list('storage', bucketEntry, slugOf);
  const workerEntries = list('frontend_workers', workerEntry, slugOf);
  requireArchives(archive, bucketEntries, workerEntries, faults);
  faults.refuseIfAny();
  if (!app) throw dataRefusal([{ module: 'app', message: 'app: must be an object' }]);

  const buckets: PackagedBucket[] = [];
  for (const entry of bucketEntries) buckets.push(await readBucket(archive, entry, stage));
  const workers: PackagedWorker[] = [];
  for (const entry of workerEntries) workers.push(await readWorker(archive, entry, stage));
  archive.verifyManifest();

  const definitions = entries.policies.map(({ definition }) => definition);
  await requireCompiles(definitions, settings).catch((error: unknown) =>
    faults.addRefusal('policies', 'policies', error),
  );
  faults.refuseIfAny();
  const functions: Package['functions'] = [];
  for (const entry of functionEntries)
    functions.push({ ...(await sealFunction(entry, tenant, journal.sealer)), name: entry.name });
  return { modules, app: { ...app, slug: archive.manifest.package.app_slug }, ...entries, functions, buckets, workers };
}

function readList<T>(
  module: ModuleName,
  json: Json,
  faults: Faults,
  read: (json: Json) => T,
  nameOf: (entry: T) => string,
): T[] {
  if (!Array.isArray(json)) {
    faults.add(module, `${metadataPath(module)} must hold an array`);
    return [];
  }
  const names = new Set<string>();
  return json.flatMap((item, index) => {
    const isNamedWorker = module === 'frontend_workers' && isJsonObject(item) && typeof item.name === 'string';
    const place = isNamedWorker ? `Worker '${item.name as string}'` : `${module}[${index}]`;
    const entry = faults.attempt(module, place, () => read(item));
    if (entry === undefined) return [];
    if (names.has(nameOf(entry))) faults.add(module, `${place}: '${nameOf(entry)}' is in the package twice`);
    names.add(nameOf(entry));
    return [entry];
  });
}
