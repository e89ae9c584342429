import type { Catalog } from '../../contracts/catalog/catalog.js';
import { APPS, TABLES, type Table } from '../../contracts/catalog/entries.js';
import { keysPersonalSince } from '../../contracts/erasure/unsealed.js';
import type { Commit } from '../../contracts/events/commit.js';
import { sealedSchema, type Event } from '../../contracts/events/event.js';
import { typeOf } from '../../contracts/events/registry.js';
import { isRowEvent, type RowEvent } from '../../contracts/records/events.js';
import { presentRow } from '../../contracts/records/present-row.js';
import { UNDECLARED_PREFIX } from '../../contracts/records/row.js';
import { findField } from '../../contracts/schema/table-schema.js';
import { presentActor } from '../history/actor.js';

export function presentCommit(
  catalog: Catalog,
  { position, time, actor, requestId, hash, events }: Commit,
  maxEvents?: number,
): object {
  const known = new Map<Table, readonly string[]>();
  const personalKeysOf = (table: Table): readonly string[] => {
    const keys = known.get(table) ?? keysPersonalSince(catalog, table, position);
    known.set(table, keys);
    return keys;
  };
  return {
    position,
    time,
    ...presentActor(catalog, actor),
    request_id: requestId,
    hash,
    event_count: events.length,
    events: events.slice(0, maxEvents).map((event) => presentEvent(catalog, event, personalKeysOf)),
  };
}

/** Apps, tables and fields appear under today's names. */
function presentEvent(catalog: Catalog, event: Event, personalKeysOf: (table: Table) => readonly string[]): object {
  const table = event.table === undefined ? undefined : catalog.get(TABLES, event.table);
  const appId = event.app ?? table?.app;
  const app = appId === undefined ? undefined : catalog.get(APPS, appId);
  const described =
    table && isRowEvent(event)
      ? describeRow(table, event, personalKeysOf(table))
      : (typeOf(event).describe?.(event, catalog) ?? event);
  return {
    type: event.type,
    event_version: event.v,
    ...(app && { app: app.slug, app_id: app.id }),
    ...(table && { table: table.name, table_id: table.id }),
    ...Object.fromEntries(Object.entries(described).filter(isShown)),
  };
}

const SHOWN_OTHERWISE = new Set(['type', 'v', 'app', 'table', 'personal']);

function isShown([key, value]: [string, unknown]): boolean {
  return !SHOWN_OTHERWISE.has(key) && !sealedSchema.safeParse(value).success;
}

function describeRow(
  table: Table,
  { row, version, values, changed, personal, cause }: RowEvent,
  personalKeys: readonly string[],
): object {
  const nameOf = (key: string): string =>
    key.startsWith(UNDECLARED_PREFIX) ? key.slice(1) : (findField(table.schema, key)?.name ?? key);
  // An erasure cannot reach what the log took before its field became personal, so that is never shown.
  const unsealed = personalKeys.filter((key) => !personal?.fields.includes(key));
  const shown = values && Object.fromEntries(Object.entries(values).filter(([key]) => !unsealed.includes(key)));
  return {
    row,
    version,
    values: shown && presentRow(table, shown),
    changed: changed?.map(nameOf),
    cascaded: cause && true,
  };
}
