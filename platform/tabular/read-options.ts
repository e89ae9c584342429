import { z } from 'zod';
import { flag as textFlag } from '../http/input.js';

// Each option may come as JSON, or as the text of a query parameter.
const flag = z.union([z.boolean(), textFlag], 'must be true or false');
const list = <Item extends z.ZodType>(item: Item): z.ZodType<z.output<Item>[]> =>
  z.preprocess((value) => (typeof value === 'string' ? value.split(',') : value), z.array(item).max(1000));
const rowNumbers = list(z.coerce.number().int().positive());
const symbol = z
  .string()
  .max(8)
  .regex(/^[^\r\n]*$/, 'cannot hold a line end')
  .transform((text) => (text === 'tab' || text === '\\t' ? '\t' : text));

export const FORMATS = ['csv', 'tsv', 'json', 'ndjson'] as const;
export type Format = (typeof FORMATS)[number];

/** How to read a file. What is left out is worked out from the file, or asked for if the file leaves it open. */
export const readOptionsSchema = z
  .strictObject({
    format: z.preprocess((name) => (name === 'jsonl' ? 'ndjson' : name), z.enum(FORMATS)),
    encoding: z.string().max(40),
    delimiter: symbol.refine((text) => text !== '', 'cannot be empty'),
    quote_char: symbol,
    escape_char: symbol,
    comment_char: symbol,
    line_terminator: z.string().min(1).max(8),
    skip_initial_space: flag,
    header: flag,
    header_rows: rowNumbers,
    header_join: z.string().max(8),
    skip_rows: rowNumbers,
    missing_values: list(z.string()),
    date_order: z.enum(['dmy', 'mdy']),
    decimal_char: z.enum(['.', ',']),
    ignore_unknown: flag,
  })
  .partial();

export type ReadOptions = z.infer<typeof readOptionsSchema>;

const FORMATS_BY_NAME: Record<string, Format> = {
  csv: 'csv',
  tsv: 'tsv',
  tab: 'tsv',
  json: 'json',
  jsonl: 'ndjson',
  ndjson: 'ndjson',
};

export function formatOfFile(name: string): Format | undefined {
  const extension = name.slice(name.lastIndexOf('.') + 1).toLowerCase();
  return Object.hasOwn(FORMATS_BY_NAME, extension) ? FORMATS_BY_NAME[extension] : undefined;
}
