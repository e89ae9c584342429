import type { ComponentProps, ReactNode } from 'react';
import type { Json } from '../../client/index.js';
import type { Field } from '../api/types.js';
import { JSON_TYPES, plainText, toText } from './values.js';

const EXAMPLES: Record<string, string> = {
  date: 'YYYY-MM-DD',
  time: 'hh:mm:ss',
  datetime: 'YYYY-MM-DDThh:mm:ssZ',
  yearmonth: 'YYYY-MM',
  duration: 'P1DT2H',
  geopoint: '[lon, lat]',
};

export function Value({ value, longest }: { value: Json; longest?: number }): ReactNode {
  if (value === null || value === '') return <span className="absent">{value === null ? 'null' : 'empty'}</span>;
  const text = plainText(value);
  if (typeof value === 'boolean') return <span data-boolean={text}>{text}</span>;
  return longest !== undefined && text.length > longest ? `${text.slice(0, longest)}…` : text;
}

interface ValueInputProps extends Pick<
  ComponentProps<'input'>,
  'id' | 'aria-label' | 'aria-describedby' | 'autoFocus' | 'readOnly' | 'placeholder'
> {
  field: Field;
  text: string;
  onChange: (text: string) => void;
  onEnter: (control: HTMLSelectElement | HTMLTextAreaElement) => void;
}

/** Dates are typed as text: the browser's pickers drop microseconds and bring in its time zone. */
export function ValueInput({
  field,
  text,
  onChange,
  onEnter,
  readOnly,
  placeholder,
  ...rest
}: ValueInputProps): ReactNode {
  const choices = field.type === 'boolean' ? [true, false] : field.constraints?.enum;
  const shared = {
    ...rest,
    value: text,
    onChange: ({ target }: { target: { value: string } }) => onChange(target.value),
    onKeyDown(event: React.KeyboardEvent<HTMLSelectElement | HTMLTextAreaElement>) {
      if (event.key !== 'Enter' || event.shiftKey || event.nativeEvent.isComposing) return;
      event.preventDefault();
      onEnter(event.currentTarget);
    },
  };
  if (choices && !readOnly) {
    return (
      <select {...shared}>
        {[...new Set(['', ...choices.map((choice) => toText(field, choice)), text])].map((choice) => (
          <option key={choice} value={choice}>
            {choice || (placeholder ?? 'null')}
          </option>
        ))}
      </select>
    );
  }
  // A one-line input would drop a value's line ends.
  return (
    <textarea
      {...shared}
      rows={1}
      readOnly={readOnly}
      spellCheck={false}
      className={JSON_TYPES.has(field.type) ? 'code growing' : 'growing'}
      placeholder={placeholder ?? EXAMPLES[field.type] ?? 'null'}
      onFocus={({ target }) => target.select()}
    />
  );
}
