import { createReadStream } from 'node:fs';
import { readFile, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join, posix, relative, sep } from 'node:path';
import { Readable } from 'node:stream';
import { messageOf } from '../../contracts/errors.js';
import type { FileSource } from '../../platform/tabular/decode.js';

/** The files beside a descriptor. Nothing outside its folder can be reached. */
export interface PackageFiles {
  /** Undefined if there is no such file. */
  find(path: string): Promise<FileSource | undefined>;
}

export const DESCRIPTOR_NAMES = ['datapackage.json', 'datapackage.yaml', 'datapackage.yml'];

export function localFile(path: string, name = basename(path)): FileSource {
  return { name, open: () => createReadStream(path) };
}

export function folderFiles(folder: string): PackageFiles {
  return {
    async find(path) {
      const real = await realpath(join(folder, inside(path))).catch(() => undefined);
      if (real === undefined || !(await stat(real)).isFile()) return undefined;
      if (relative(await realpath(folder), real).split(sep)[0] === '..') throw leavesPackage(path);
      return localFile(real, path);
    },
  };
}

/** The descriptor may lie in a folder, as when a folder is zipped whole. */
export async function zipFiles(zipPath: string): Promise<PackageFiles> {
  const { default: JSZip } = await import('jszip');
  const zip = await JSZip.loadAsync(await readFile(zipPath)).catch((cause: unknown) => {
    throw new Error(`${zipPath} cannot be read as a zip archive: ${messageOf(cause)}`, { cause });
  });
  const descriptors = Object.keys(zip.files).filter((name) => DESCRIPTOR_NAMES.includes(posix.basename(name)));
  const [topmost = ''] = descriptors.sort((left, right) => left.split('/').length - right.split('/').length);
  return {
    find(path) {
      const entry = zip.file(posix.join(dirname(topmost), inside(path)));
      return Promise.resolve(entry ? { name: path, open: () => new Readable().wrap(entry.nodeStream()) } : undefined);
    },
  };
}

function inside(path: string): string {
  if (/^[a-z][a-z\d+.-]*:\/\//i.test(path)) {
    throw new Error(
      `'${path}' is a URL, and nothing is downloaded. Save it in the package's folder, and name it there.`,
    );
  }
  const normal = posix.normalize(path.replaceAll('\\', '/'));
  if (/^(\/|[a-z]:\/|\.\.(\/|$))/i.test(normal)) throw leavesPackage(path);
  return normal;
}

function leavesPackage(path: string): Error {
  return new Error(`The path '${path}' leaves the package's folder.`);
}
