import { useMutation } from '@tanstack/react-query';
import { Download, Plus, Rows3, SearchX } from 'lucide-react';
import { useMemo, useState, type ReactNode } from 'react';
import { stringifyJson, type JsonObject } from '../../client/index.js';
import { rowsOf, saveFile, tablePath } from '../api/requests.js';
import { client } from '../api/session.js';
import type { Table } from '../api/types.js';
import { TimeSlider } from '../history/time-slider.js';
import { Button } from '../ui/button.js';
import { Checkbox } from '../ui/inputs.js';
import { Opener } from '../ui/opener.js';
import { Pager } from '../ui/page.js';
import { Empty, Failure, Loaded } from '../ui/states.js';
import { FilterBar } from './filter-bar.js';
import { Grid } from './grid.js';
import { NewRow, RowPanel } from './row-panel.js';
import { PAGE_SIZE, useRows } from './use-rows.js';
import { columnsOf, keyOf } from './values.js';
import { conditionsOf, useView, type View } from './view.js';

export function Rows({ table }: { table: Table }): ReactNode {
  const schema = table.json_schema;
  const [view, change] = useView();
  const { page, total, number, turnTo, replace } = useRows(table, view);
  const [opened, setOpened] = useState<JsonObject>();
  const rows = page.data?.data;
  const columns = useMemo(() => columnsOf(schema, rows), [schema, rows]);
  const download = useMutation({ mutationFn: () => exportRows(table, view) });
  const save = async (row: JsonObject, changes: JsonObject): Promise<void> => {
    replace(await rowsOf(table).get(keyOf(schema, row)).update(changes).execute());
  };
  const pages = Math.ceil((total ?? 0) / PAGE_SIZE);

  return (
    <>
      <div className="toolbar">
        {schema.search_fields && (
          <Entry label="Search" type="search" value={view.search} onEnter={(search) => change({ search })} />
        )}
        <FilterBar columns={columns} filters={view.filters} onChange={(filters) => change({ filters })} />
        <span className="spacer" />
        <Checkbox label="Deleted rows" checked={view.withDeleted} onChange={(withDeleted) => change({ withDeleted })} />
        <Button icon={Download} busy={download.isPending} onClick={() => download.mutate()}>
          Export
        </Button>
        <Opener
          icon={Plus}
          tone="primary"
          disabled={view.at !== undefined}
          dialog={(close) => <NewRow table={table} onClose={close} />}
        >
          New row
        </Opener>
      </div>
      <TimeSlider table={table} at={view.at} onChange={(at) => change({ at })} />
      <Failure error={download.error ?? (page.data ? page.error : null)} />
      <div className="sheet" aria-busy={page.isPlaceholderData}>
        <Loaded query={page}>
          {(found) => (
            <>
              <Grid
                {...{ schema, columns }}
                page={found}
                sort={view.sort}
                onSort={(sort) => change({ sort })}
                onOpen={setOpened}
                onSave={save}
              />
              {found.data.length === 0 && <NoRows view={view} isPastEnd={number > 1} />}
            </>
          )}
        </Loaded>
      </div>
      <Pager
        page={number}
        size={PAGE_SIZE}
        total={total}
        hasNext={page.data?.pagination.has_next ?? false}
        onChange={turnTo}
      >
        {pages > 2 && (
          <>
            <Entry
              label="Page"
              type="number"
              max={pages}
              value={String(number)}
              onEnter={(text) => turnTo(Number(text) || 1)}
            />
            <span className="muted">of {pages.toLocaleString('en')}</span>
          </>
        )}
      </Pager>
      {opened && (
        <RowPanel
          table={table}
          row={opened}
          at={view.at}
          onRestored={() => change({ at: undefined })}
          onClose={() => setOpened(undefined)}
        />
      )}
    </>
  );
}

interface EntryProps {
  label: string;
  type: 'search' | 'number';
  max?: number;
  value: string;
  onEnter: (text: string) => void;
}

function Entry({ label, type, max, value, onEnter }: EntryProps): ReactNode {
  const [typed, setTyped] = useState<string>();
  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        onEnter(typed ?? value);
        setTyped(undefined);
      }}
    >
      <input
        aria-label={label}
        placeholder={label}
        type={type}
        min={max && 1}
        max={max}
        value={typed ?? value}
        onChange={({ target }) => setTyped(target.value)}
      />
    </form>
  );
}

function NoRows({ view, isPastEnd }: { view: View; isPastEnd: boolean }): ReactNode {
  if (isPastEnd) return <Empty icon={Rows3} title="The rows end before this page" />;
  if (view.filters.length > 0 || view.search) return <Empty icon={SearchX} title="No row matches" />;
  if (view.at !== undefined) return <Empty icon={Rows3} title="The table had no rows then" />;
  return (
    <Empty icon={Rows3} title="No rows yet">
      Add one, or drop a CSV here.
    </Empty>
  );
}

async function exportRows(table: Table, view: View): Promise<void> {
  const { search, sort, at, withDeleted } = view;
  const query = {
    filters: stringifyJson(conditionsOf(table, view)),
    search,
    ordering: sort && (sort[1] === 'desc' ? '-' : '') + sort[0],
    as_of: at,
    include_deleted: withDeleted || undefined,
  };
  saveFile(`${table.name}.csv`, await client.download(`${tablePath(table)}/export/`, { query }));
}
