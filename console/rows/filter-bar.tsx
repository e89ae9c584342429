import { ListFilter, X } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import type { Operator } from '../../client/index.js';
import { Button } from '../ui/button.js';
import { Dialog, Form } from '../ui/dialog.js';
import { Select, TextInput } from '../ui/inputs.js';
import { Opener } from '../ui/opener.js';
import type { Column } from './values.js';
import type { Filter } from './view.js';

const WORDS: Partial<Record<Operator, string>> = {
  contains: 'contains',
  ncontains: 'does not contain',
  startswith: 'starts with',
  endswith: 'ends with',
  eq: 'is',
  ne: 'is not',
  gt: 'is above',
  gte: 'is at least',
  lt: 'is below',
  lte: 'is at most',
  in: 'is one of',
  aelement: 'has the item',
  null: 'is null',
  nnull: 'is not null',
};

function operatorsFor(type: string | undefined): Operator[] {
  const nulls = ['null', 'nnull'] as const;
  if (type === 'string') return ['contains', 'ncontains', 'startswith', 'endswith', 'eq', 'ne', 'in', ...nulls];
  if (type === 'array' || type === 'list') return ['aelement', ...nulls];
  if (type === 'object' || type?.startsWith('geo')) return [...nulls];
  return type === 'boolean' ? ['eq', 'ne', ...nulls] : ['eq', 'ne', 'gt', 'gte', 'lt', 'lte', 'in', ...nulls];
}

interface FilterBarProps {
  columns: readonly Column[];
  filters: readonly Filter[];
  onChange: (filters: readonly Filter[]) => void;
}

export function FilterBar({ columns, filters, onChange }: FilterBarProps): ReactNode {
  const add = (filter: Filter): void => onChange([...filters, filter]);
  return (
    <>
      <Opener icon={ListFilter} dialog={(close) => <NewFilter columns={columns} onAdd={add} onClose={close} />}>
        Filter
      </Opener>
      {filters.map((filter, place) => (
        <span key={place} className="chip">
          <b>{filter[0]}</b> {WORDS[filter[1]] ?? filter[1]} <b className="clipped">{filter[2]}</b>
          <Button
            icon={X}
            tone="quiet"
            label={`Remove the filter on ${filter[0]}`}
            onClick={() => onChange(filters.toSpliced(place, 1))}
          />
        </span>
      ))}
    </>
  );
}

function NewFilter({
  columns,
  onAdd,
  onClose,
}: {
  columns: readonly Column[];
  onAdd: (filter: Filter) => void;
  onClose: () => void;
}): ReactNode {
  const [field, setField] = useState(columns[0]?.name ?? '');
  const [wanted, setWanted] = useState('');
  const [text, setText] = useState('');
  const type = columns.find(({ name }) => name === field)?.type;
  const operators = operatorsFor(type);
  const operator = operators.find((one) => one === wanted) ?? operators[0] ?? 'eq';
  const takesValue = !operator.endsWith('null');
  const hint = operator === 'in' ? 'Separate the values with commas.' : type === 'boolean' && 'true or false';
  const mutate = (): void => {
    onAdd([field, operator, takesValue ? text : '']);
    onClose();
  };
  return (
    <Dialog title="Filter rows" onClose={onClose}>
      <Form submit="Add filter" action={{ mutate, isPending: false, error: null }}>
        <div className="columns">
          <Select label="Field" value={field} onChange={setField} choices={columns.map(({ name }) => name)} />
          <Select
            label="Test"
            value={operator}
            onChange={setWanted}
            choices={operators.map((one) => [one, WORDS[one] ?? one])}
          />
        </div>
        {takesValue && (
          <TextInput label="Value" value={text} onChange={setText} hint={hint} required={type !== 'string'} />
        )}
      </Form>
    </Dialog>
  );
}
