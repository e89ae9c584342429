import { useQuery } from '@tanstack/react-query';
import { Trash2 } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import type { JsonObject } from '../../client/index.js';
import { useAction } from '../api/cache.js';
import { rowsOf } from '../api/requests.js';
import type { Table } from '../api/types.js';
import { RowHistory } from '../history/row-history.js';
import { Button } from '../ui/button.js';
import { ActionDialog, Dialog, Form } from '../ui/dialog.js';
import { Labelled } from '../ui/inputs.js';
import { Failure, Loaded, Notice } from '../ui/states.js';
import { toast } from '../ui/toast.js';
import { ValueInput } from './value.js';
import { columnsOf, fromText, keyOf, plainText, toText, valueIn, type Column } from './values.js';

/** The text of each field that has been touched. Only those are sent. */
type Edits = ReadonlyMap<string, string>;

function changesIn(columns: readonly Column[], edits: Edits): JsonObject {
  return Object.fromEntries(
    columns.flatMap((column) => {
      const text = edits.get(column.name);
      return text === undefined ? [] : [[column.name, fromText(column, text)]];
    }),
  );
}

interface FieldsProps {
  columns: readonly Column[];
  /** Absent for a new one. */
  row?: JsonObject;
  edits?: Edits;
  onChange?: (edits: Edits) => void;
}

function Fields({ columns, row, edits, onChange }: FieldsProps): ReactNode {
  return columns.map((column) => {
    const { name, type, isKey, constraints } = column;
    const hint = [type, isKey && 'key', constraints?.required && 'required'].filter(Boolean).join(' · ');
    return (
      <Labelled key={name} label={name} hint={hint}>
        {(naming) => (
          <ValueInput
            {...naming}
            field={column}
            text={edits?.get(name) ?? toText(column, valueIn(row, name))}
            readOnly={!onChange || (isKey && row !== undefined)}
            placeholder={row ? undefined : placeholderFor(column)}
            onChange={(text) => onChange?.(new Map(edits).set(name, text))}
            onEnter={({ form }) => onChange && form?.requestSubmit()}
          />
        )}
      </Labelled>
    );
  });
}

function placeholderFor({ default: value, isKey, type }: Column): string | undefined {
  if (value !== undefined) return `${plainText(value)} by default`;
  return isKey ? (type === 'integer' ? 'generated' : '') : undefined;
}

export function NewRow({ table, onClose }: { table: Table; onClose: () => void }): ReactNode {
  const [edits, setEdits] = useState<Edits>(new Map());
  const schema = table.json_schema;
  // Without a primary key, the first column is the generated one.
  const columns = columnsOf(schema).slice(schema.primaryKey ? 0 : 1);
  const create = async (): Promise<void> => {
    const filled = new Map([...edits].filter(([, text]) => text !== ''));
    const row = await rowsOf(table).create(changesIn(columns, filled)).execute();
    toast(`Added row ${keyOf(schema, row).join(', ')}`);
  };
  return (
    <ActionDialog title="New row" shape="drawer" submit="Add row" run={create} onClose={onClose}>
      <Fields columns={columns} edits={edits} onChange={setEdits} />
    </ActionDialog>
  );
}

interface RowPanelProps {
  table: Table;
  row: JsonObject;
  /** The position at which `row` was read, if that is in the past. */
  at: number | undefined;
  onRestored?: () => void;
  onClose: () => void;
}

export function RowPanel(props: RowPanelProps): ReactNode {
  const { table, row, at, onClose } = props;
  const [tab, setTab] = useState('Fields');
  const key = keyOf(table.json_schema, row);
  return (
    <Dialog title={`Row ${key.join(', ')}`} shape="drawer" onClose={onClose}>
      <div className="tabs">
        {['Fields', 'History'].map((name) => (
          <button key={name} type="button" aria-pressed={tab === name} onClick={() => setTab(name)}>
            {name}
          </button>
        ))}
      </div>
      {tab === 'History' ? (
        <RowHistory table={table} rowKey={key} />
      ) : at !== undefined || row._deleted_at ? (
        <PastRow {...props} />
      ) : (
        <CurrentRow {...props} />
      )}
    </Dialog>
  );
}

function PastRow({ table, row, at, onRestored, onClose }: RowPanelProps): ReactNode {
  const restore = useAction(
    () =>
      rowsOf(table)
        .get(keyOf(table.json_schema, row))
        .restore(row._deleted_at ? undefined : at)
        .execute(),
    () => {
      toast('Row restored');
      onRestored?.();
      onClose();
    },
  );
  return (
    <Form submit="Restore this row" tone="past" action={restore}>
      <Notice tone="warning">
        {row._deleted_at ? 'This row was deleted.' : `This is the row as it was at position ${String(at)}.`}
      </Notice>
      <Fields columns={columnsOf(table.json_schema, [row])} row={row} />
    </Form>
  );
}

function CurrentRow({ table, row, onClose }: RowPanelProps): ReactNode {
  const key = keyOf(table.json_schema, row);
  const [edits, setEdits] = useState<Edits>(new Map());
  // Read again only after a write, so that the version which a save names is one that its author has seen.
  const current = useQuery({
    queryKey: ['row', table.id, key],
    queryFn: ({ signal }) => rowsOf(table).get(key).versioned({ signal }),
    staleTime: Infinity,
    gcTime: 0,
  });
  const columns = columnsOf(table.json_schema, current.data ? [current.data.data] : []);
  const closeWith = (message: string) => () => {
    toast(message);
    onClose();
  };
  const save = useAction(
    () =>
      rowsOf(table)
        .get(key)
        .update(changesIn(columns, edits))
        .ifVersion(current.data?.version ?? 0)
        .execute(),
    closeWith('Row saved'),
  );
  const remove = useAction(
    () => rowsOf(table).delete(key).execute(),
    closeWith('Row deleted. “Deleted rows” still has it.'),
  );
  const deleteButton = (
    <Button icon={Trash2} busy={remove.isPending} onClick={() => remove.mutate()}>
      Delete
    </Button>
  );
  return (
    <Loaded query={current}>
      {({ data }) => (
        <Form submit="Save" action={save} disabled={edits.size === 0} beside={deleteButton}>
          <Failure error={remove.error} />
          <Fields columns={columns} row={data} edits={edits} onChange={setEdits} />
        </Form>
      )}
    </Loaded>
  );
}
