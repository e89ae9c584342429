import type { ReactNode } from 'react';
import { Select, type Choice } from '../ui/inputs.js';

export type Options = Readonly<Record<string, string>>;

const CODE_PAGES = [
  'windows-1252',
  'windows-1250',
  'windows-1251',
  'iso-8859-15',
  'macintosh',
  'shift_jis',
  'gbk',
  'euc-kr',
];

const OPTIONS: readonly [name: string, label: string, choices: Choice[]][] = [
  [
    'date_order',
    'Dates',
    [
      ['dmy', 'Day first'],
      ['mdy', 'Month first'],
    ],
  ],
  [
    'decimal_char',
    'Decimals',
    [
      ['.', 'Point, as in 1.5'],
      [',', 'Comma, as in 1,5'],
    ],
  ],
  ['encoding', 'Encoding', CODE_PAGES],
  [
    'delimiter',
    'Separator',
    [
      [',', 'Comma'],
      [';', 'Semicolon'],
      ['tab', 'Tab'],
      ['|', 'Bar'],
    ],
  ],
  [
    'header',
    'First row',
    [
      ['true', 'Column names'],
      ['false', 'Data'],
    ],
  ],
  ['missing_values', 'Also null', ['n/a,N/A', 'NA', 'NULL,null', '-']],
  ['ignore_unknown', 'Unknown columns', [['true', 'Leave them out']]],
];

interface ReadingOptionsProps {
  options: Options;
  /** A refusal that names an option opens them. */
  error: Error | null;
  onChange: (options: Options) => void;
}

export function ReadingOptions({ options, error, onChange }: ReadingOptionsProps): ReactNode {
  const isAsked = OPTIONS.some(([name]) => error?.message.includes(name));
  const set = (name: string, value: string): void =>
    onChange(Object.fromEntries(Object.entries({ ...options, [name]: value }).filter(([, one]) => one)));
  return (
    <details open={isAsked || Object.keys(options).length > 0}>
      <summary>How to read the file</summary>
      <div className="columns">
        {OPTIONS.map(([name, label, choices]) => (
          <Select
            key={name}
            label={label}
            hint={name}
            value={options[name] ?? ''}
            onChange={(value) => set(name, value)}
            choices={[['', 'Automatic'], ...choices]}
          />
        ))}
      </div>
    </details>
  );
}
