import type { Table } from '../../contracts/catalog/entries.js';
import type { Json, JsonObject } from '../../contracts/json/json.js';
import { presentValue } from '../../contracts/records/present-row.js';
import type { Values } from '../../contracts/records/row.js';
import { findField, isPersonal, keyFields, type Field } from '../../contracts/schema/table-schema.js';

const MOST_EXAMPLES = 5;
const LONGEST_EXAMPLE = 200;

/** One way in which rows stand against a change. */
export interface Finding extends JsonObject {
  table: string;
  field: string | null;
  message: string;
  count: number;
  /** Each has a row's `id`, and the `value` where one field is at fault. */
  examples: JsonObject[];
}

/** Counts the rows of a table by what is wrong with them. `table` is as it was before the change. */
export class Findings {
  private readonly byCause = new Map<string, Finding>();

  constructor(private readonly table: Table) {}

  get all(): Finding[] {
    return [...this.byCause.values()];
  }

  add(field: string | undefined, message: string, example: () => JsonObject, count = 1): void {
    // Messages that differ only in a size or a place in a list have the same cause.
    const cause = `${field ?? ''}\0${message.replace(/\d+/g, '')}`;
    const finding = this.byCause.get(cause) ?? {
      table: this.table.name,
      field: field ?? null,
      message,
      count: 0,
      examples: [],
    };
    this.byCause.set(cause, finding);
    finding.count += count;
    if (finding.examples.length < MOST_EXAMPLES) finding.examples.push(example());
  }

  include(others: Findings): void {
    for (const [cause, finding] of others.byCause) this.byCause.set(`${finding.table}\0${cause}`, finding);
  }

  /** A plan may be logged with an idempotency key, so it shows no personal value. */
  example(values: Values, field?: Field): JsonObject {
    const parts = keyFields(this.table.schema).map((key) => presentValue(key, values[key.id]));
    const id = parts.length === 1 ? (parts[0] ?? null) : parts;
    const earlier = field && findField(this.table.schema, field.id);
    if (!earlier || isPersonal(earlier) || isPersonal(field)) return { id };
    return { id, value: shortened(presentValue(earlier, values[field.id])) };
  }
}

function shortened(value: Json): Json {
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return text.length > LONGEST_EXAMPLE ? `${text.slice(0, LONGEST_EXAMPLE).replace(/[\ud800-\udbff]$/, '')}…` : value;
}
