import { parseJson, type Json } from '../../contracts/json/json.js';
import { toNumeric } from '../../contracts/json/numbers.js';
import type { Values } from '../../contracts/records/row.js';
import { valueClassOf, type Field, type FieldType } from '../../contracts/schema/table-schema.js';
import type { Cells } from '../../platform/postgres/pipeline.js';

/** PostgreSQL leaves out a fraction's trailing zeros. */
function storedTime(cell: string): string {
  return (cell.length === 8 ? `${cell}.` : cell).padEnd(15, '0');
}

/** From `2024-01-31 08:00:00.5+00`. */
export function storedDatetime(cell: string): string {
  return `${cell.slice(0, 10)}T${storedTime(cell.slice(11, -3))}Z`;
}

function storedValue(type: FieldType, cell: string): Json {
  switch (valueClassOf(type)) {
    case 'text':
      return type === 'datetime' ? storedDatetime(cell) : type === 'time' ? storedTime(cell) : cell;
    case 'number':
      return toNumeric(cell);
    case 'boolean':
      return cell === 't';
    case 'json':
      return parseJson(cell);
  }
}

/** Reads a typed column for each field, from the start of the cells. */
export function valuesOfColumns(fields: readonly Field[], cells: Cells): Values {
  const values: Values = {};
  let index = 0;
  for (const { id, type } of fields) {
    const cell = cells[index++];
    if (typeof cell === 'string') values[id] = storedValue(type, cell);
  }
  return values;
}
