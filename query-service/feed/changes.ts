// Turns commits into what one caller may see of them. Values come from history, so they have today's types, and
// nothing that has been erased.
import type { Table } from '../../contracts/catalog/entries.js';
import type { Commit } from '../../contracts/events/commit.js';
import { matches } from '../../contracts/filters/matches.js';
import { parseJson } from '../../contracts/json/json.js';
import { isRowEvent, operationOf, type RowEvent } from '../../contracts/records/events.js';
import { formatRowKey } from '../../contracts/records/row-key.js';
import type { Values } from '../../contracts/records/row.js';
import { presentActor } from '../history/actor.js';
import type { TableView } from '../planning/table-view.js';
import type { Reader } from '../query.js';

interface Version {
  values: Values;
  isCurrent: boolean;
  isDeletion: boolean;
}

export interface FeedMessage {
  position: number;
  changes: object[];
}

/** Commits of which the caller may see nothing are left out. */
export async function visibleChanges(
  reader: Reader,
  views: ReadonlyMap<number, TableView>,
  commits: readonly Commit[],
): Promise<FeedMessage[]> {
  const rowEvents = ({ events }: Commit): RowEvent[] =>
    events.filter(isRowEvent).filter(({ table }) => views.has(table));
  const events = commits.flatMap(rowEvents);
  const versions = new Map<string, Version>();
  for (const { table } of views.values()) {
    const own = events.filter((event) => event.table === table.id);
    await loadVersions(reader, table, own, versions);
  }
  return commits.flatMap((commit) => {
    const changes = rowEvents(commit).flatMap((event) => {
      const view = views.get(event.table);
      const [before, after] = [event.version - 1, event.version].map((version) =>
        versions.get(`${event.table}/${event.row}/${version}`),
      );
      return (view && after && describeChange(view, event, before, after)) ?? [];
    });
    const { position, time, actor } = commit;
    return changes.length > 0 ? [{ position, time, ...presentActor(reader.catalog, actor), changes }] : [];
  });
}

async function loadVersions(
  { database, layout }: Reader,
  table: Table,
  events: RowEvent[],
  versions: Map<string, Version>,
): Promise<void> {
  if (events.length === 0) return;
  const rows = await database.run({
    text: `SELECT found.* FROM jsonb_array_elements($1) wanted, LATERAL (
      SELECT _row, _version, valid_to, operation, data FROM ${layout.history(table).sql}
      WHERE _row = (wanted -> 0)::bigint AND _version BETWEEN (wanted -> 1)::integer - 1 AND (wanted -> 1)::integer LIMIT 2) found`,
    values: [JSON.stringify(events.map(({ row, version }) => [row, version]))],
  });
  for (const [row, version, validTo, operation, data] of rows) {
    const values = parseJson(data ?? '') as Values;
    versions.set(`${table.id}/${row ?? ''}/${version ?? ''}`, {
      values,
      isCurrent: validTo === null,
      isDeletion: operation === 'delete',
    });
  }
}

/** A past version needs `history`. One who has only `read` sees each row as it is now, and learns that it has gone. */
function describeChange(
  view: TableView,
  event: RowEvent,
  before: Version | undefined,
  after: Version,
): object | undefined {
  const { history } = view.access.rows;
  const maySee = (version: Version | undefined): version is Version =>
    version !== undefined && view.shows(version.values) && (version.isCurrent || matches(history, version.values));
  const shownBefore = maySee(before) && !before.isDeletion ? view.present(before.values) : null;
  if (!maySee(after) && !shownBefore) return undefined;
  return {
    table: view.table.name,
    id: formatRowKey(view.table, after.values),
    operation: operationOf(event),
    version: event.version,
    before: shownBefore,
    after: maySee(after) && !after.isDeletion ? view.present(after.values) : null,
  };
}
