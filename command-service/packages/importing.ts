import type { App } from '../../contracts/catalog/entries.js';
import type { CatalogDraft } from '../catalog-draft.js';
import type { ModuleName } from './manifest.js';
import type { Faults } from './refusals.js';

/** `updated` counts what was already there, whether or not the package changes it. */
export interface Counts {
  created: number;
  updated: number;
  [other: string]: number;
}

/** One import, as it is being decided. */
export interface Importing {
  draft: CatalogDraft;
  app: App;
  faults: Faults;
  warn: (module: ModuleName, message: string) => void;
}

export function createOrUpdate<Entry, Old>(
  { faults }: Importing,
  module: ModuleName,
  entries: readonly Entry[],
  find: (entry: Entry) => Old | undefined,
  save: (entry: Entry, old: Old | undefined) => unknown,
): Counts {
  const counts = { created: 0, updated: 0 };
  for (const [index, entry] of entries.entries()) {
    const old = find(entry);
    counts[old === undefined ? 'created' : 'updated']++;
    faults.attempt(module, `${module}[${index}]`, () => save(entry, old));
  }
  return counts;
}
