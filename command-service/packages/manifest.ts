import { createHash } from 'node:crypto';
import { z } from 'zod';
import { nameSchema, slugSchema } from '../../contracts/catalog/names.js';
import { canonicalJson, type Json, type JsonObject } from '../../contracts/json/json.js';
import type { Limits } from '../../contracts/limits.js';
import { PACKAGE_FORMAT } from '../../contracts/modules/package-jobs.js';

export const MANIFEST = 'manifest.json';
export const BUCKET_METADATA = 'bucket_metadata.json';
export const GENERATOR = 'varve';

export const MODULES = [
  'app',
  'app_roles',
  'datatables',
  'functions',
  'secrets',
  'policies',
  'analytics',
  'tags',
  'storage',
  'frontend_workers',
] as const;
export type ModuleName = (typeof MODULES)[number];

export const manifestSchema = z.object({
  format: z.literal(PACKAGE_FORMAT),
  version: z.string().regex(/^1\.\d+\.\d+$/, 'must be 1.x.x: this package needs a newer Varve'),
  generator: z.string().optional(),
  package: z.object({ app_slug: slugSchema, app_name: nameSchema }),
  modules: z.record(z.string(), z.object({ files: z.record(z.string(), z.string()).default({}) })),
  integrity: z.object({ package_checksum: z.string(), manifest_checksum: z.string() }).partial().optional(),
});
export type Manifest = z.infer<typeof manifestSchema>;

export function metadataPath(module: ModuleName): string {
  return `${module}/metadata.json`;
}

export function bucketArchivePath(slug: string): string {
  return `storage/buckets/${slug}.zip`;
}

export function buildArchivePath(uuid: string): string {
  return `frontend_workers/builds/${uuid}.zip`;
}

export function checksumOf({ hash }: { hash: string }): string {
  return `sha256:${hash}`;
}

export function checksumsIn({ modules }: Pick<Manifest, 'modules'>): Map<string, string> {
  return new Map(Object.values(modules).flatMap(({ files }) => Object.entries(files)));
}

/** Over the files' checksums, and over the rest of the manifest, each as JSON with its keys sorted. */
export function integrityOf(
  { integrity, ...manifest }: JsonObject,
  checksums: Map<string, string>,
): Record<string, string> {
  const digest = (json: Json): string =>
    checksumOf({ hash: createHash('sha256').update(canonicalJson(json)).digest('hex') });
  return { package_checksum: digest(Object.fromEntries(checksums)), manifest_checksum: digest(manifest) };
}

/** A package at its limit once unpacked is larger than that while it is packed, by its headers. */
export function mostPackedBytes({ packageBytes }: Limits): number {
  return Math.ceil(packageBytes * 1.05) + 64 * 1024;
}
