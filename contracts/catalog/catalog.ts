import { Map as PersistentMap } from 'immutable';

export type EntryId = string | number;

/** A sort of thing that the catalog holds. `names` gives the unique names under which an entry can be found. */
export interface Kind<Entry extends { id: EntryId }> {
  name: string;
  names(entry: Entry): string[];
}

/** One entry's new state, as stores keep it. A null `entry` removes it, but keeps its id from being used again. */
export interface CatalogChange {
  kind: string;
  id: EntryId;
  names: string[];
  entry: object | null;
}

interface Shelf {
  entries: PersistentMap<EntryId, CatalogChange>;
  idsByName: PersistentMap<string, EntryId>;
  highestId: number;
  /** Filled on first use. A shelf is replaced whenever one of its entries changes. */
  sorted?: readonly object[];
}

const EMPTY_SHELF: Shelf = { entries: PersistentMap(), idsByName: PersistentMap(), highestId: 0, sorted: [] };

export function put<Entry extends { id: EntryId }>(kind: Kind<Entry>, entry: Entry): CatalogChange {
  return { kind: kind.name, id: entry.id, names: kind.names(entry), entry };
}

export function remove<Entry extends { id: EntryId }>(kind: Kind<Entry>, id: Entry['id']): CatalogChange {
  return { kind: kind.name, id, names: [], entry: null };
}

/**
 * Everything about a tenant but its rows. It is immutable, and an entry keeps its identity until it changes, so
 * whatever is derived from a catalog, a list or an entry can be cached in a `WeakMap`.
 */
export class Catalog {
  static readonly EMPTY = new Catalog(PersistentMap());

  private constructor(private readonly shelves: PersistentMap<string, Shelf>) {}

  get<Entry extends { id: EntryId }>(kind: Kind<Entry>, id: Entry['id']): Entry | undefined {
    return (this.shelf(kind.name).entries.get(id)?.entry ?? undefined) as Entry | undefined;
  }

  /** For ids that come from an event or another entry, where absence is a fault. */
  require<Entry extends { id: EntryId }>(kind: Kind<Entry>, id: Entry['id']): Entry {
    const entry = this.get(kind, id);
    if (!entry) throw new Error(`The catalog has no ${kind.name} ${id}`);
    return entry;
  }

  named<Entry extends { id: EntryId }>(kind: Kind<Entry>, name: string): Entry | undefined {
    const id = this.shelf(kind.name).idsByName.get(name);
    return id === undefined ? undefined : this.get(kind, id);
  }

  /** In order of id. The same array comes back until an entry of this kind changes. */
  all<Entry extends { id: EntryId }>(kind: Kind<Entry>): readonly Entry[] {
    const shelf = this.shelf(kind.name);
    shelf.sorted ??= [...shelf.entries.values()]
      .sort((left, right) => (left.id < right.id ? -1 : 1))
      .flatMap(({ entry }) => entry ?? []);
    return shelf.sorted as readonly Entry[];
  }

  nextId<Entry extends { id: number }>(kind: Kind<Entry>): number {
    return this.shelf(kind.name).highestId + 1;
  }

  with(changes: Iterable<CatalogChange>): Catalog {
    let shelves = this.shelves;
    for (const change of changes) shelves = shelves.set(change.kind, shelve(shelves.get(change.kind), change));
    return shelves === this.shelves ? this : new Catalog(shelves);
  }

  private shelf(kind: string): Shelf {
    return this.shelves.get(kind) ?? EMPTY_SHELF;
  }
}

function shelve(shelf: Shelf = EMPTY_SHELF, change: CatalogChange): Shelf {
  let { idsByName } = shelf;
  for (const name of shelf.entries.get(change.id)?.names ?? []) {
    if (idsByName.get(name) === change.id) idsByName = idsByName.delete(name);
  }
  for (const name of change.names) idsByName = idsByName.set(name, change.id);
  return {
    entries: change.entry ? shelf.entries.set(change.id, change) : shelf.entries.delete(change.id),
    idsByName,
    highestId: typeof change.id === 'number' ? Math.max(shelf.highestId, change.id) : shelf.highestId,
  };
}
