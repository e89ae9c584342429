import { valueAt } from '../filters/values.js';
import { stringifyJson, type Json } from '../json/json.js';
import type { Index, IndexTerm } from '../schema/table-schema.js';
import type { Values } from './row.js';

const FUNCTIONS = {
  lower: (text: string) => text.toLowerCase(),
  upper: (text: string) => text.toUpperCase(),
  trim: withoutOuterSpaces,
};

export function termsOf(index: Pick<Index, 'fields' | 'terms'>): IndexTerm[] {
  return index.terms ?? index.fields.map((field) => ({ field }));
}

/** What one column of an index holds for a row. */
export function termValue(term: IndexTerm, values: Values): Json {
  const { functions } = term;
  const value = valueAt(values, term);
  if (!functions || value === null) return value;
  return functions.reduce(
    (text, name) => FUNCTIONS[name](text),
    typeof value === 'string' ? value : stringifyJson(value),
  );
}

/** As in SQL, only spaces are trimmed. */
function withoutOuterSpaces(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && text[start] === ' ') start++;
  while (end > start && text[end - 1] === ' ') end--;
  return text.slice(start, end);
}
