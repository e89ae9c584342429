import { stringifyJson } from '../../contracts/json/json.js';
import type { Parameter } from '../../platform/postgres/pipeline.js';
import { arrayText } from './parameters.js';

/** A `jsonb` value holds 256 MB, and a list of one-digit numbers is six times as large there as its text. */
const MOST_CHARACTERS = 8_000_000;
/** Items are written out a few at a time. One by one is slower, and all at once makes one more copy of a large write. */
const SLICE_ITEMS = 32;

export interface JsonList {
  text: string;
  /** Where its items begin and end among all. */
  start: number;
  end: number;
}

/** The items in order, in as many lists as it takes for each to be bound as one `jsonb` parameter. */
export function jsonLists(items: readonly unknown[]): JsonList[] {
  const lists: JsonList[] = [];
  let [texts, characters, start] = [[] as string[], 0, 0];
  for (const { text, end } of slicesOf(items, 0, items.length)) {
    texts.push(text.slice(1, -1));
    characters += text.length;
    if (characters < MOST_CHARACTERS && end < items.length) continue;
    lists.push({ text: `[${texts.join(',')}]`, start, end });
    [texts, characters, start] = [[], 0, end];
  }
  return lists;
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

function* slicesOf(items: readonly unknown[], first: number, last: number, size = SLICE_ITEMS): Generator<JsonList> {
  for (let start = first; start < last; start += size) {
    const end = Math.min(last, start + size);
    const text = size === 1 ? stringifyJson([items[start]]) : textIfShort(items.slice(start, end));
    if (text === undefined) yield* slicesOf(items, start, end, 1);
    else yield { text, start, end };
  }
}

function textIfShort(items: readonly unknown[]): string | undefined {
  try {
    const text = stringifyJson(items);
    return text.length <= MOST_CHARACTERS ? text : undefined;
  } catch (error) {
    // It is longer than a string can be.
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
