/** Files by their path within what was dropped. */
export type Files = ReadonlyMap<string, Blob>;

export function named(files: Iterable<File>): Files {
  return new Map([...files].map((file) => [file.name, file]));
}

/** Folders are walked. It must be called while the drop is being handled, since the browser then empties the transfer. */
export async function dropped({ items, files }: DataTransfer): Promise<Files> {
  const entries = [...items].flatMap((item) => item.webkitGetAsEntry() ?? []);
  if (!entries.some(({ isDirectory }) => isDirectory)) return named(files);
  return new Map((await Promise.all(entries.map(filesIn))).flat());
}

async function filesIn(entry: FileSystemEntry): Promise<[string, Blob][]> {
  if (entry.name.startsWith('.')) return [];
  if (entry.isFile) {
    const file = await new Promise<File>((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject));
    return [[entry.fullPath.slice(1), file]];
  }
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  const found: [string, Blob][] = [];
  for (;;) {
    const batch = await new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject));
    if (batch.length === 0) return found;
    found.push(...(await Promise.all(batch.map(filesIn))).flat());
  }
}

/** Undefined for an app package, which the server takes whole. */
export async function unzipped(archive: Blob): Promise<Files | undefined> {
  const { default: JSZip } = await import('jszip');
  const zip = await JSZip.loadAsync(archive).catch(() =>
    Promise.reject(new Error('This is not a zip that can be read.')),
  );
  if (zip.file(/^([^/]+\/)?manifest\.json$/).length > 0) return undefined;
  const entries = zip.filter((path, { dir }) => !dir && !/(^|\/)(\.|__MACOSX)/.test(path));
  return new Map(await Promise.all(entries.map(async (entry) => [entry.name, await entry.async('blob')] as const)));
}
