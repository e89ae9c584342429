// When a write, or a rebuild, can be seen by every reader.
import type { Catalog } from '../contracts/catalog/catalog.js';
import { TABLES, type Table } from '../contracts/catalog/entries.js';
import type { Event } from '../contracts/events/event.js';
import { isInMongo, mongoTables } from '../storage/mongodb/layout.js';
import { Layout } from '../storage/postgres/layout.js';
import { LIVE } from '../storage/postgres/read-control.js';
import type { CommandServices } from './route.js';

const FILL_CHECK_MS = 1000;

/** False if the time ran out first. Only a commit that touches a MongoDB table waits for MongoDB. */
export async function becomesVisible(
  { projected, mongo, settings }: CommandServices,
  tenant: string,
  { position, catalog, events }: { position: number; catalog: Catalog; events: readonly Event[] },
): Promise<boolean> {
  const deadline = Date.now() + settings.VARVE_PROJECTION_WAIT_MS;
  if (!(await projected(tenant, position))) return false;
  const tables = mongo ? mongoTablesIn(catalog, events) : [];
  return !mongo || tables.length === 0 || mongo.shows(tenant, position, tables, deadline - Date.now());
}

function mongoTablesIn(catalog: Catalog, events: readonly Event[]): Table[] {
  const ids = new Set<number>();
  for (const event of events) if ('table' in event && typeof event.table === 'number') ids.add(event.table);
  return [...ids].flatMap((id) => catalog.get(TABLES, id) ?? []).filter(isInMongo);
}

/** MongoDB is filled from the history that a rebuild made. False if that is failing, or nobody waits any more. */
export async function mongoIsRebuilt(
  { mongo, database, catalogOf }: CommandServices,
  tenant: string,
  only: readonly number[] | null,
  isAwaited: () => boolean,
): Promise<boolean> {
  if (!mongo) return true;
  while (isAwaited()) {
    const tables = mongoTables(await catalogOf(tenant)).filter(({ id }) => only?.includes(id) ?? true);
    const live = await LIVE.read(database, tenant);
    if (tables.length === 0 || !live) return true;
    const layout = new Layout(tenant, live.state.placement);
    if (await mongo.settles(layout, live.position, tables, FILL_CHECK_MS).catch(() => false)) return true;
    const checkpoint = await mongo.read(layout).catch(() => undefined);
    if (checkpoint?.error !== null) return false;
  }
  return false;
}
