import { useState, type ReactNode } from 'react';
import type { Json } from '../../client/index.js';
import { useAction } from '../api/cache.js';
import { Failure } from '../ui/states.js';
import { ValueInput } from './value.js';
import { fromText, toText, type Column } from './values.js';

interface CellEditorProps {
  column: Column;
  value: Json;
  onSave: (value: Json) => Promise<void>;
  onClose: () => void;
}

/** Enter or leaving the cell saves, and Escape does not. A refused value stays, with the reason under it. */
export function CellEditor({ column, value, onSave, onClose }: CellEditorProps): ReactNode {
  const [text, setText] = useState<string>();
  const save = useAction((typed: string) => onSave(fromText(column, typed)), onClose);
  const finish = (): void => {
    if (text === undefined) onClose();
    else if (!save.isPending) save.mutate(text);
  };
  return (
    <div
      className="cell-editor"
      aria-busy={save.isPending}
      onBlur={({ currentTarget }) => {
        const isAbandoned = currentTarget.dataset.abandoned !== undefined;
        if (document.hasFocus() && !isAbandoned && save.variables !== text) finish();
        else if (text === undefined) onClose();
      }}
      onKeyDown={(event) => {
        event.stopPropagation();
        if (event.key !== 'Escape') return;
        // Closing moves the focus, which would otherwise save.
        event.currentTarget.dataset.abandoned = '';
        onClose();
      }}
    >
      <ValueInput
        aria-label={column.name}
        field={column}
        text={text ?? toText(column, value)}
        onChange={setText}
        onEnter={finish}
        autoFocus
      />
      <Failure error={save.error} />
    </div>
  );
}
