import { ArrowDown, ArrowUp, KeyRound, PanelRightOpen } from 'lucide-react';
import { memo, useRef, useState, type KeyboardEvent, type ReactNode, type SyntheticEvent } from 'react';
import type { Json, JsonObject } from '../../client/index.js';
import type { Schema } from '../api/types.js';
import { CellEditor } from './cell-editor.js';
import type { RowsPage } from './use-rows.js';
import { Value } from './value.js';
import { identityOf, isSame, keyOf, NUMERIC_TYPES, plainText, valueIn, type Column } from './values.js';
import type { View } from './view.js';

const LONGEST_CELL = 200;
const STEPS: Record<string, [rows: number, cells: number]> = {
  ArrowUp: [-1, 0],
  ArrowDown: [1, 0],
  ArrowLeft: [0, -1],
  ArrowRight: [0, 1],
  PageUp: [-15, 0],
  PageDown: [15, 0],
  Home: [0, -Infinity],
  End: [0, Infinity],
};

interface GridProps {
  schema: Schema;
  columns: readonly Column[];
  page: RowsPage;
  sort: View['sort'];
  onSort: (sort: View['sort']) => void;
  onOpen: (row: JsonObject) => void;
  onSave: (row: JsonObject, changes: JsonObject) => Promise<void>;
}

/** One stop for the Tab key, within which the arrows move. Row 0 is the header, and cell 0 opens its row. */
export function Grid({ schema, columns, page, sort, onSort, onOpen, onSave }: GridProps): ReactNode {
  const element = useRef<HTMLTableElement>(null);
  const [cursor, setCursor] = useState({ row: 1, cell: 1 });
  // By key, so that the editor stays with its row if the page is read again meanwhile.
  const [editing, setEditing] = useState<{ row: string; cell: number }>();
  const within = ({ row, cell }: typeof cursor): typeof cursor => ({
    row: Math.max(0, Math.min(row, page.data.length)),
    cell: Math.max(0, Math.min(cell, columns.length)),
  });
  const active = within(cursor);
  const focus = ({ row, cell }: typeof cursor): void => element.current?.rows[row]?.cells[cell]?.focus();

  function placeOf({ target }: SyntheticEvent): typeof cursor | undefined {
    const cell = (target as Element).closest<HTMLTableCellElement>('td, th');
    return cell ? { row: (cell.parentElement as HTMLTableRowElement).rowIndex, cell: cell.cellIndex } : undefined;
  }

  function act(place: typeof cursor): void {
    const [row, column] = [page.data[place.row - 1], columns[place.cell - 1]];
    if (!row) {
      if (column)
        onSort(
          sort?.[0] !== column.name ? [column.name, 'asc'] : sort[1] === 'asc' ? [column.name, 'desc'] : undefined,
        );
    } else if (!column || column.isKey || page.today || row._deleted_at) onOpen(row);
    else setEditing({ row: identityOf(schema, row), cell: place.cell });
  }

  function onKeyDown(event: KeyboardEvent): void {
    const step = STEPS[event.key];
    if (step) focus(within({ row: active.row + step[0], cell: active.cell + step[1] }));
    else if (event.key === 'Enter' || event.key === 'F2') act(active);
    else if (event.key === ' ') act(active.row === 0 ? active : { ...active, cell: 0 });
    else return;
    event.preventDefault();
  }

  function onClick(event: SyntheticEvent, isDouble: boolean): void {
    const place = placeOf(event);
    if (place && isDouble === (place.row > 0 && place.cell > 0)) act(place);
  }

  function editorFor(row: JsonObject, index: number): { cell: number; node: ReactNode } | undefined {
    const column = editing && columns[editing.cell - 1];
    if (!column || page.today || editing.row !== identityOf(schema, row)) return undefined;
    const close = (): void => {
      const hasFocus =
        document.activeElement?.closest('.cell-editor')?.parentElement ===
        element.current?.rows[index + 1]?.cells[editing.cell];
      setEditing((current) => (current === editing ? undefined : current));
      if (hasFocus) focus({ row: index + 1, cell: editing.cell });
    };
    const save = (value: Json): Promise<void> => onSave(row, { [column.name]: value });
    const node = <CellEditor column={column} value={valueIn(row, column.name)} onSave={save} onClose={close} />;
    return { cell: editing.cell, node };
  }

  return (
    <table
      ref={element}
      className="grid"
      role="grid"
      aria-label="Rows"
      aria-readonly={page.today !== undefined}
      onFocus={(event) => setCursor(placeOf(event) ?? cursor)}
      onKeyDown={onKeyDown}
      onClick={(event) => onClick(event, false)}
      onDoubleClick={(event) => onClick(event, true)}
    >
      <Head columns={columns} sort={sort} activeCell={active.row === 0 ? active.cell : undefined} />
      <tbody>
        {page.data.map((row, index) => (
          <Row
            key={identityOf(schema, row)}
            {...{ schema, columns, row }}
            today={page.today && (page.today.get(identityOf(schema, row)) ?? null)}
            activeCell={active.row === index + 1 ? active.cell : undefined}
            editor={editorFor(row, index)}
          />
        ))}
      </tbody>
    </table>
  );
}

function Head({ columns, sort, activeCell }: Pick<GridProps, 'columns' | 'sort'> & { activeCell?: number }): ReactNode {
  return (
    <thead>
      <tr>
        <th tabIndex={activeCell === 0 ? 0 : -1} aria-label="Open" />
        {columns.map(({ name, type, isKey }, index) => {
          const direction = sort?.[0] === name ? sort[1] : undefined;
          return (
            <th
              key={name}
              tabIndex={activeCell === index + 1 ? 0 : -1}
              aria-sort={direction && `${direction}ending`}
              data-numeric={NUMERIC_TYPES.has(type) || undefined}
            >
              {isKey && <KeyRound aria-hidden />}
              {name} <small>{type}</small>
              {direction && (direction === 'asc' ? <ArrowUp aria-hidden /> : <ArrowDown aria-hidden />)}
            </th>
          );
        })}
      </tr>
    </thead>
  );
}

interface RowProps extends Pick<GridProps, 'schema' | 'columns'> {
  row: JsonObject;
  /** For a row of the past. Null if it has since been deleted. */
  today: JsonObject | null | undefined;
  activeCell: number | undefined;
  editor: { cell: number; node: ReactNode } | undefined;
}

const Row = memo(function Row({ schema, columns, row, today, activeCell, editor }: RowProps): ReactNode {
  const state = row._deleted_at ? 'Deleted' : today === null ? 'Deleted since' : undefined;
  const label = `Open row ${keyOf(schema, row).join(', ')}`;
  return (
    <tr data-state={state} title={state}>
      <td tabIndex={activeCell === 0 ? 0 : -1} aria-label={label} title={label}>
        <PanelRightOpen aria-hidden />
      </td>
      {columns.map(({ name, type }, index) => {
        const value = valueIn(row, name);
        const differs = today != null && !isSame(value, valueIn(today, name));
        return (
          <td
            key={name}
            tabIndex={activeCell === index + 1 ? 0 : -1}
            data-numeric={NUMERIC_TYPES.has(type) || undefined}
            data-differs={differs || undefined}
            title={differs ? `Now: ${plainText(valueIn(today, name)).slice(0, LONGEST_CELL)}` : undefined}
          >
            <div className="clipped">
              <Value value={value} longest={LONGEST_CELL} />
            </div>
            {editor?.cell === index + 1 && editor.node}
          </td>
        );
      })}
    </tr>
  );
});
