import { Plus, X } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { useTables } from '../api/requests.js';
import type { Field, ForeignKey } from '../api/types.js';
import { fromText, toText } from '../rows/values.js';
import { Button } from '../ui/button.js';
import { Checkbox, Select, TextInput, toggled } from '../ui/inputs.js';
import { List } from '../ui/page.js';
import { newField, withConstraint, type Draft, type DraftField } from './draft.js';

export const FIELD_TYPES = [
  ...['string', 'integer', 'number', 'boolean', 'date', 'datetime', 'time', 'year', 'yearmonth', 'duration'],
  ...['object', 'array', 'list', 'geopoint', 'geojson', 'any'],
];

interface FieldListProps {
  app: string;
  table: string;
  draft: Draft;
  onChange: (draft: Draft) => void;
}

export function FieldList(props: FieldListProps): ReactNode {
  const { draft, onChange } = props;
  return (
    <div className="field-list">
      <List columns={['Name', 'Type', 'Default', 'Refers to', 'Key', 'Required', 'Unique', '']}>
        {draft.fields.map((entry, place) => (
          <FieldRow key={entry.ref} {...props} entry={entry} place={place} />
        ))}
      </List>
      <Button icon={Plus} onClick={() => onChange({ ...draft, fields: [...draft.fields, newField()] })}>
        Add field
      </Button>
    </div>
  );
}

function FieldRow({
  app,
  table,
  draft,
  onChange,
  entry,
  place,
}: FieldListProps & { entry: DraftField; place: number }): ReactNode {
  const { ref, field } = entry;
  const { rest } = draft;
  const [defaultText, setDefaultText] = useState(toText(field, field.default ?? null));
  const others =
    useTables(app)
      .data?.map(({ name }) => name)
      .filter((name) => name !== table) ?? [];
  const primaryKey = [rest.primaryKey ?? []].flat();
  const isOwn = ({ fields }: ForeignKey): boolean => [fields].flat().join('\n') === ref;
  const resource = rest.foreignKeys?.find(isOwn)?.reference.resource;
  const target = resource === '' || resource === table ? 'self' : (resource ?? '');

  const set = (changed: Field): void =>
    onChange({ ...draft, fields: draft.fields.with(place, { ...entry, field: changed }) });
  const setRest = (changed: Partial<Draft['rest']>): void => onChange({ ...draft, rest: { ...rest, ...changed } });
  const setDefault = (changed: Field, text: string): void => {
    setDefaultText(text);
    set({ ...changed, default: fromText(changed, text) ?? undefined });
  };
  const referTo = (wanted: string): void => {
    const kept = rest.foreignKeys?.filter((key) => !isOwn(key)) ?? [];
    setRest({ foreignKeys: wanted ? [...kept, { fields: [ref], reference: { resource: wanted } }] : kept });
  };
  const of = `of field ${place + 1}`;
  const targets = [...new Set([...others, 'auth_user', target])].filter((name) => name !== '' && name !== 'self');
  return (
    <tr>
      <td>
        <TextInput
          bare
          label={`Name ${of}`}
          value={field.name}
          onChange={(name) => set({ ...field, name })}
          required
          autoFocus={field.name === ''}
        />
      </td>
      <td>
        <Select
          bare
          label={`Type ${of}`}
          value={field.type}
          onChange={(type) => setDefault({ ...field, type }, defaultText)}
          choices={FIELD_TYPES}
        />
      </td>
      <td>
        <TextInput bare label={`Default ${of}`} value={defaultText} onChange={(text) => setDefault(field, text)} />
      </td>
      <td>
        <Select
          bare
          label={`Reference ${of}`}
          value={target}
          onChange={referTo}
          choices={[['', '—'], ['self', 'this table'], ...targets]}
        />
      </td>
      <td>
        <Checkbox
          bare
          label={`Field ${place + 1} is in the key`}
          checked={primaryKey.includes(ref)}
          onChange={(isIn) => setRest({ primaryKey: toggled(primaryKey, ref, isIn) })}
        />
      </td>
      {(['required', 'unique'] as const).map((name) => (
        <td key={name}>
          <Checkbox
            bare
            label={`Field ${place + 1} is ${name}`}
            checked={field.constraints?.[name] === true}
            onChange={(isOn) => set(withConstraint(field, name, isOn))}
          />
        </td>
      ))}
      <td>
        <Button
          icon={X}
          tone="quiet"
          label={`Remove field ${place + 1}`}
          onClick={() => onChange({ ...draft, fields: draft.fields.toSpliced(place, 1) })}
        />
      </td>
    </tr>
  );
}
