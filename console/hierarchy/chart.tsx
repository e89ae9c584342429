import { keepPreviousData, useQuery } from '@tanstack/react-query';
import { Crosshair, Network } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import type { JsonObject } from '../../client/index.js';
import { rowsOf } from '../api/requests.js';
import type { Table } from '../api/types.js';
import { RowPanel } from '../rows/row-panel.js';
import { columnsOf, identityOf, keyOf, plainText, valueIn } from '../rows/values.js';
import { isSelfReference } from '../schema/draft.js';
import { Button } from '../ui/button.js';
import { Select } from '../ui/inputs.js';
import { Empty, Loaded } from '../ui/states.js';

const OVERVIEW_ROWS = 300;
const FOCUS_DEPTH = 3;
const SIBLINGS_AT_ONCE = 25;

export function isLinked({ name, json_schema: { hierarchy, graph, foreignKeys = [] } }: Table): boolean {
  const declares = [hierarchy, graph].some((one) => (typeof one === 'object' ? one.enabled !== false : one));
  return declares || foreignKeys.filter((key) => isSelfReference(key, name)).length === 1;
}

interface Drawing {
  roots: JsonObject[];
  /** The way from the top to the row in focus. */
  above: JsonObject[];
  isPartial: boolean;
}

async function draw(table: Table, focus: string[] | undefined, type: string, signal: AbortSignal): Promise<Drawing> {
  const options = { types: type ? [type] : undefined, signal };
  if (focus) {
    const row = rowsOf(table).get(focus);
    const [root, above] = await Promise.all([row.tree({ ...options, depth: FOCUS_DEPTH }), row.ancestors(options)]);
    return { roots: [root], above: above.reverse(), isPartial: false };
  }
  const first = rowsOf(table).pageSize(OVERVIEW_ROWS).withoutTotal();
  const [roots, beyond] = await Promise.all([
    first.trees(options),
    rowsOf(table)
      .page(OVERVIEW_ROWS + 1)
      .first({ signal }),
  ]);
  return { roots, above: [], isPartial: beyond !== undefined };
}

export function Chart({ table }: { table: Table }): ReactNode {
  const schema = table.json_schema;
  const columns = columnsOf(schema);
  const types = schema.graph?.types?.map(({ name }) => name) ?? [];
  const [type, setType] = useState(types[0] ?? '');
  const [label, setLabel] = useState(
    (columns.find((one) => one.type === 'string' && !one.isKey) ?? columns[0])?.name ?? '',
  );
  const [focus, setFocus] = useState<string[]>();
  const [opened, setOpened] = useState<JsonObject>();
  const drawing = useQuery({
    queryKey: ['chart', table.id, focus, type],
    queryFn: ({ signal }) => draw(table, focus, type, signal),
    placeholderData: keepPreviousData,
  });
  const look: Look = {
    table,
    nameOf: (row) => plainText(valueIn(row, label)),
    onFocus: (row) => setFocus(keyOf(schema, row)),
    onOpen: setOpened,
  };
  return (
    <>
      <div className="toolbar">
        <Button tone="quiet" icon={Network} onClick={() => setFocus(undefined)}>
          Everything
        </Button>
        {drawing.data?.above.map((row) => (
          <Button key={identityOf(schema, row)} tone="quiet" onClick={() => look.onFocus(row)}>
            / {look.nameOf(row)}
          </Button>
        ))}
        <span className="muted spacer">
          {focus
            ? `${FOCUS_DEPTH} levels down`
            : drawing.data?.isPartial && `The first ${OVERVIEW_ROWS} rows. Focus on one to see all that is under it.`}
        </span>
        {types.length > 1 && <Select bare label="Edge type" value={type} onChange={setType} choices={types} />}
        <Select
          bare
          label="Label"
          value={label}
          onChange={setLabel}
          choices={columns.map(({ name }) => [name, `Show ${name}`])}
        />
      </div>
      <div className="chart" aria-busy={drawing.isPlaceholderData}>
        <Loaded query={drawing}>
          {({ roots }) =>
            roots.length > 0 ? (
              <Branches rows={roots} look={look} />
            ) : (
              <Empty icon={Network} title="No rows to draw yet" />
            )
          }
        </Loaded>
      </div>
      {opened && <RowPanel table={table} row={opened} at={undefined} onClose={() => setOpened(undefined)} />}
    </>
  );
}

interface Look {
  table: Table;
  nameOf: (row: JsonObject) => string;
  onFocus: (row: JsonObject) => void;
  onOpen: (row: JsonObject) => void;
}

function Branches({ rows, look }: { rows: readonly JsonObject[]; look: Look }): ReactNode {
  const [shown, setShown] = useState(SIBLINGS_AT_ONCE);
  const schema = look.table.json_schema;
  const childrenKey = schema.fields.some(({ name }) => name === 'children') ? '_children' : 'children';
  return (
    <ul>
      {rows.slice(0, shown).map((row) => {
        const children = (row[childrenKey] ?? []) as JsonObject[];
        return (
          <li key={identityOf(schema, row)}>
            <div className="node">
              <button type="button" onClick={() => look.onOpen(row)}>
                <b className="clipped">{look.nameOf(row)}</b>
                <small className="clipped">
                  #{keyOf(schema, row).join(', ')} {children.length > 0 && `· ${children.length} below`}
                </small>
              </button>
              <Button
                icon={Crosshair}
                tone="quiet"
                label={`Focus on ${look.nameOf(row)}`}
                onClick={() => look.onFocus(row)}
              />
            </div>
            {children.length > 0 && <Branches rows={children} look={look} />}
          </li>
        );
      })}
      {rows.length > shown && (
        <li>
          <Button onClick={() => setShown(shown + SIBLINGS_AT_ONCE)}>
            {(rows.length - shown).toLocaleString('en')} more
          </Button>
        </li>
      )}
    </ul>
  );
}
