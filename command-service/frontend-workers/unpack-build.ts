import { tooLarge } from '../../contracts/errors.js';
import { describeLimit, type Limits } from '../../contracts/limits.js';
import type { FieldsOf } from '../../contracts/modules/definitions.js';
import type { Build, BuildIndex } from '../../contracts/modules/workers.js';
import type { Stage, Staged } from '../../platform/files/file-store.js';
import { Archive, BadArchive } from '../modules/archive.js';

export interface UnpackedBuild {
  fields: Omit<FieldsOf<Build>, 'app' | 'worker' | 'uuid'>;
  /** All that must be kept before the build is recorded. */
  contents: Staged[];
}

export async function openBuild(file: Staged, label: string, limits: Limits): Promise<Archive> {
  const tooMany = tooLarge(`${label} has more files than ${describeLimit(limits, 'buildFiles')}`);
  const archive = await Archive.open(file, label, 2 * limits.buildFiles, tooMany);
  if (archive.paths.length > limits.buildFiles) throw tooMany;
  if (archive.unpackedBytes > limits.packageBytes) {
    throw tooLarge(`${label} unpacks to more bytes than ${describeLimit(limits, 'packageBytes')}`);
  }
  return archive;
}

/** The site's root is the archive's, or that of the one folder that holds everything, such as `dist/`. */
export async function unpackBuild(file: Staged, archive: Archive, stage: Stage): Promise<UnpackedBuild> {
  const paths = archive.paths.filter((path) => !path.startsWith('__MACOSX/')).sort();
  const folder = /^[^/]+\//.exec(paths[0] ?? '')?.[0] ?? '';
  const root = paths.every((path) => path.startsWith(folder)) ? folder : '';
  if (!archive.has(`${root}index.html`)) throw new BadArchive(`${archive.label} has no index.html at its root`);

  const contents = [file];
  const index: BuildIndex = [];
  for (const path of paths) {
    const staged = await stage(archive.read(path));
    contents.push(staged);
    index.push([path.slice(root.length), staged.hash, staged.size]);
  }
  const indexFile = await stage([Buffer.from(JSON.stringify(index))]);
  return {
    fields: {
      archive: { hash: file.hash, size: file.size },
      index: indexFile.hash,
      fileCount: paths.length,
      unpackedBytes: archive.unpackedBytes,
    },
    contents: [...contents, indexFile],
  };
}
