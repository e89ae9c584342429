// A row that is found by a field gives that field away, so each field counts only where the caller may read it.
import { TABLES, type Table } from '../../contracts/catalog/entries.js';
import { tablesAbout } from '../../contracts/erasure/subjects.js';
import { badRequest } from '../../contracts/errors.js';
import { allOf, ALWAYS, anyOf, isNever, type Filter } from '../../contracts/filters/filter.js';
import { matches } from '../../contracts/filters/matches.js';
import type { User } from '../../contracts/identity/users.js';
import type { Json, JsonObject } from '../../contracts/json/json.js';
import { roughBytes } from '../../contracts/json/size.js';
import { describeLimit } from '../../contracts/limits.js';
import type { Values } from '../../contracts/records/row.js';
import type { FieldId } from '../../contracts/schema/table-schema.js';
import { openTable, type TableView } from '../planning/table-view.js';
import type { Reader } from '../query.js';

/** The rows of a table that have one of the keys in one of the fields. */
interface Search {
  table: Table;
  fields: readonly FieldId[];
  keys: Json[];
}

/** By row id, the rows with a foreign key to the user, and those whose `x-subject` is a row that is about the user. */
export async function rowsAbout(reader: Reader, user: User): Promise<Map<Table, Map<number, JsonObject>>> {
  const { catalog, settings } = reader;
  const held = new Map<Table, Map<number, JsonObject>>();
  const searches = catalog.all(TABLES).flatMap((table): Search[] => {
    const fields = table.schema.foreignKeys.flatMap((key) => (key.table === 'auth_user' ? key.fields : []));
    return table.materialized && fields.length > 0 ? [{ table, fields, keys: [user.id] }] : [];
  });
  const followed = new Set<string>();
  let bytes = 0;
  for (const { table, fields, keys } of searches) {
    const view = await openWithDeleted(reader, table);
    if (!view) continue;
    const { subject } = table.schema;
    const isAboutUser = anyOf(fields.filter((field) => field === subject).map((field) => holds(view, field, keys)));
    const rows = held.get(table) ?? new Map<number, JsonObject>();
    const subjects: Values[] = [];
    for await (const page of view.stream(anyOf(fields.map((field) => holds(view, field, keys))))) {
      for (const { id, values, deletedAt } of page) {
        const name = `${table.id}/${id}`;
        if (matches(isAboutUser, values) && !followed.has(name)) {
          followed.add(name);
          subjects.push(values);
        }
        if (rows.has(id)) continue;
        const row = { ...view.present(values), ...(deletedAt && { _deleted_at: deletedAt }) };
        held.set(table, rows.set(id, row));
        bytes += roughBytes(row);
      }
      if (bytes > settings.limits.answerBytes) {
        const limit = describeLimit(settings.limits, 'answerBytes');
        throw badRequest(`The rows about this user have more bytes than ${limit}. Export them table by table`);
      }
    }
    searches.push(...searchesBeyond(view, subjects));
  }
  return held;
}

/** Undefined if the caller may read none of the table. Deleted rows count, for one who may see them. */
async function openWithDeleted(reader: Reader, table: Table): Promise<TableView | undefined> {
  const { rows } = await reader.authorizer.tableAccess(reader, table);
  return isNever(rows.read) ? undefined : openTable(reader, table, { includeDeleted: !isNever(rows.history) });
}

function searchesBeyond(view: TableView, subjects: readonly Values[]): Search[] {
  return tablesAbout(view.reader.catalog, view.table.id).flatMap(({ table, key: { fields, references } }) => {
    const [referenced = ''] = references;
    const keys = subjects
      .filter((values) => matches(readable(view, referenced), values))
      .flatMap((values) => values[referenced] ?? []);
    return keys.length > 0 ? [{ table, fields, keys }] : [];
  });
}

function holds(view: TableView, field: FieldId, values: Json[]): Filter {
  return allOf([{ kind: 'in', operand: { field }, values }, readable(view, field)]);
}

function readable({ access }: TableView, field: FieldId): Filter {
  return access.readableWhen.get(field) ?? ALWAYS;
}
