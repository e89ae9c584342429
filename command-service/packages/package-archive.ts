import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { badRequest } from '../../contracts/errors.js';
import { isJsonObject, type Json, type JsonObject } from '../../contracts/json/json.js';
import type { Limits } from '../../contracts/limits.js';
import type { Stage, Staged } from '../../platform/files/file-store.js';
import { readJsonBody, storable } from '../../platform/http/input.js';
import { Archive } from '../modules/archive.js';
import { Budget } from './budget.js';
import {
  checksumOf,
  checksumsIn,
  GENERATOR,
  integrityOf,
  MANIFEST,
  manifestSchema,
  mostPackedBytes,
  type Manifest,
} from './manifest.js';
import { checksumRefusal, dataRefusal, Faults, INVALID_PACKAGE } from './refusals.js';

const MOST_ENTRIES = 20_000;
const MOST_MANIFEST_BYTES = 4 * 1024 * 1024;

/** A package whose manifest has been read. Whatever is taken out of it is counted, and checked against the manifest. */
export class PackageArchive {
  readonly warnings: string[] = [];
  private readonly checksums: Map<string, string>;

  private constructor(
    private readonly archive: Archive,
    readonly manifest: Manifest,
    /** The manifest as it was written. */
    readonly written: JsonObject,
    readonly limits: Limits,
    readonly budget: Budget,
    private readonly strict: boolean,
  ) {
    this.checksums = checksumsIn(manifest);
  }

  /** Unless it is `strict`, a wrong checksum is only a warning, so that a package can be edited by hand. */
  static async open(file: Staged, limits: Limits, strict: boolean): Promise<PackageArchive> {
    const refusal = (message: string): Error => dataRefusal([{ module: 'manifest', message }], INVALID_PACKAGE);
    const budget = new Budget(limits);
    const tooMany = dataRefusal(
      [{ module: 'file', message: `The package has more than ${MOST_ENTRIES} entries` }],
      INVALID_PACKAGE,
    );
    const archive = await Archive.open(file, 'The package', MOST_ENTRIES, tooMany);
    if (archive.unpackedBytes > mostPackedBytes(limits)) throw budget.refusal('packageBytes');
    if (!archive.has(MANIFEST)) throw refusal(`${MANIFEST} not found in package`);
    if (archive.sizeOf(MANIFEST) > MOST_MANIFEST_BYTES)
      throw refusal(`${MANIFEST} has more than ${MOST_MANIFEST_BYTES} bytes`);

    const bytes = await buffer(archive.read(MANIFEST));
    const faults = new Faults();
    const written = faults.attempt('manifest', MANIFEST, () => jsonIn(bytes, limits));
    const manifest = isJsonObject(written) ? faults.parse('manifest', MANIFEST, manifestSchema, written) : undefined;
    faults.refuseIfAny(INVALID_PACKAGE);
    if (!manifest || !isJsonObject(written)) throw refusal(`${MANIFEST} must hold a JSON object`);
    return new PackageArchive(archive, manifest, written, limits, budget, strict);
  }

  has(path: string): boolean {
    return this.archive.has(path);
  }

  async json(module: string, path: string, faults: Faults): Promise<Json | undefined> {
    this.budget.spendOnMetadata(this.archive.sizeOf(path));
    const bytes = await buffer(this.archive.read(path));
    this.verify(path, checksumOf({ hash: createHash('sha256').update(bytes).digest('hex') }));
    return faults.attempt(module, path, () => jsonIn(bytes, this.limits));
  }

  async nested(path: string, stage: Stage): Promise<Staged> {
    const staged = await stage(this.archive.read(path));
    this.verify(path, checksumOf(staged));
    return staged;
  }

  /** Only Varve's own packages are known to compute these two in this way. */
  verifyManifest(): void {
    if (this.manifest.generator !== GENERATOR) return;
    const actual = integrityOf(this.written, this.checksums);
    const wrong = Object.entries(this.manifest.integrity ?? {}).find(([name, expected]) => actual[name] !== expected);
    if (wrong) this.mismatch({ file: MANIFEST, expected: wrong[1], actual: actual[wrong[0]] ?? '' });
  }

  private verify(file: string, actual: string): void {
    const expected = this.checksums.get(file) ?? null;
    if (expected !== actual) this.mismatch({ file, expected, actual });
  }

  private mismatch(details: Parameters<typeof checksumRefusal>[0]): void {
    if (this.strict) throw checksumRefusal(details);
    if (details.expected !== null) this.warnings.push(`[package] '${details.file}' does not match its checksum`);
  }
}

function jsonIn(bytes: Buffer, limits: Limits): Json {
  const json = readJsonBody(bytes, limits, 'It');
  if (json === undefined) throw badRequest('It is empty');
  return storable(json, 'It');
}
