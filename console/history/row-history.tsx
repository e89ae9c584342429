import { useQuery } from '@tanstack/react-query';
import { Undo2 } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import type { HistoryEntry, JsonObject, RowOperation } from '../../client/index.js';
import { useAction } from '../api/cache.js';
import { rowsOf } from '../api/requests.js';
import type { Table } from '../api/types.js';
import { Value } from '../rows/value.js';
import { isSame, valueIn } from '../rows/values.js';
import { Button } from '../ui/button.js';
import { Pager } from '../ui/page.js';
import { Badge, Failure, Loaded } from '../ui/states.js';
import { toast } from '../ui/toast.js';
import { instant } from '../ui/words.js';
import { authorOf } from './commits.js';

type Entry = HistoryEntry<JsonObject>;

const PAGE_SIZE = 25;
const LONGEST_VALUE = 2000;
const VERBS: Record<RowOperation, string> = {
  create: 'Created',
  update: 'Changed',
  delete: 'Deleted',
  restore: 'Restored',
  erase: 'Erased',
};

/** The server pages from the oldest, so a page counted from the newest may lie across two of its own. */
async function newestFirst(
  table: Table,
  key: string[],
  page: number,
  signal: AbortSignal,
): Promise<{ entries: Entry[]; total: number }> {
  const row = rowsOf(table).get(key);
  const { total = 0 } = await row.history({ pageSize: 1, signal });
  const end = total - (page - 1) * PAGE_SIZE;
  const start = Math.max(0, end - PAGE_SIZE);
  const numbers = new Set([start, end - 1].map((index) => Math.floor(index / PAGE_SIZE) + 1));
  const pages = await Promise.all(
    [...numbers].map((number) => row.history({ page: number, pageSize: PAGE_SIZE, signal })),
  );
  const entries = pages
    .flatMap(({ data }) => data)
    .slice(start % PAGE_SIZE)
    .slice(0, end - start);
  return { entries: entries.reverse(), total };
}

export function RowHistory({ table, rowKey }: { table: Table; rowKey: string[] }): ReactNode {
  const [page, setPage] = useState(1);
  const history = useQuery({
    queryKey: ['history', table.id, rowKey, page],
    queryFn: ({ signal }) => newestFirst(table, rowKey, page, signal),
  });
  const restore = useAction(
    (position: number) => rowsOf(table).get(rowKey).restore(position).execute(),
    () => {
      toast('Row restored');
      setPage(1);
    },
  );
  return (
    <Loaded query={history}>
      {({ entries, total }) => (
        <>
          <Failure error={restore.error} />
          <ol className="timeline body" aria-label="History">
            {entries.map((entry, index) => (
              <li key={entry.version} data-operation={entry.operation}>
                <div className="row">
                  <p className="spacer">
                    <b>{VERBS[entry.operation]}</b> by {authorOf(entry)}
                    <small>
                      {instant(entry.time)} · position {entry.position}
                    </small>
                  </p>
                  {page === 1 && index === 0 ? (
                    <Badge tone="accent">Latest</Badge>
                  ) : (
                    entry.after && (
                      <Button
                        icon={Undo2}
                        label={`Restore version ${entry.version}`}
                        busy={restore.isPending && restore.variables === entry.position}
                        onClick={() => restore.mutate(entry.position)}
                      >
                        Restore
                      </Button>
                    )
                  )}
                </div>
                <Differences entry={entry} />
              </li>
            ))}
          </ol>
          {total > PAGE_SIZE && <Pager page={page} size={PAGE_SIZE} total={total} onChange={setPage} />}
        </>
      )}
    </Loaded>
  );
}

function Differences({ entry: { before, after } }: { entry: Entry }): ReactNode {
  const changed = Object.keys({ ...before, ...after }).filter(
    (name) => !isSame(valueIn(before, name), valueIn(after, name)),
  );
  if (!after || changed.length === 0) return null;
  return (
    <dl className="differences">
      {changed.map((name) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>
            {before && (
              <del>
                <Value value={valueIn(before, name)} longest={LONGEST_VALUE} />
              </del>
            )}
            <ins>
              <Value value={valueIn(after, name)} longest={LONGEST_VALUE} />
            </ins>
          </dd>
        </div>
      ))}
    </dl>
  );
}
