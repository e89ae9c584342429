import { stringifyJson } from '../../contracts/json/json.js';
import type { Parameter } from '../../platform/postgres/pipeline.js';
import { arrayText } from './parameters.js';

/** A `jsonb` value holds 256 MB, and a list of one-digit numbers is six times as large there as its text. */
const MOST_CHARACTERS = 8_000_000;

export interface JsonList {
  text: string;
  /** Where its items begin and end among all. */
  start: number;
  end: number;
}

/** The items in order, in as many lists as it takes for each to be bound as one `jsonb` parameter. */
export function jsonLists(items: readonly unknown[]): JsonList[] {
  if (items.length === 0) return [];
  try {
    const text = stringifyJson(items);
    if (text.length <= MOST_CHARACTERS) return [{ text, start: 0, end: items.length }];
  } catch (error) {
    // It is longer than a string can be.
    if (!(error instanceof RangeError)) throw error;
  }
  return itemByItem(items);
}

/**
 * The parameters of each statement that stores the items: their values as a JSON list, then an array for each column.
 * PostgreSQL reads those faster than a list of rows.
 */
export function columnLists<Item extends { values?: unknown }>(
  items: readonly Item[],
  columns: readonly ((item: Item) => Parameter)[],
): string[][] {
  return jsonLists(items.map(({ values }) => values)).map(({ text, start, end }) => {
    const some = items.slice(start, end);
    return [text, ...columns.map((column) => arrayText(some.map(column)))];
  });
}

function itemByItem(items: readonly unknown[]): JsonList[] {
  const lists: JsonList[] = [];
  let texts: string[] = [];
  let characters = 0;
  items.forEach((item, index) => {
    const text = stringifyJson(item);
    texts.push(text);
    characters += text.length + 1;
    const end = index + 1;
    if (characters < MOST_CHARACTERS && end < items.length) return;
    lists.push({ text: `[${texts.join(',')}]`, start: end - texts.length, end });
    texts = [];
    characters = 0;
  });
  return lists;
}
