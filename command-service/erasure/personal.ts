// Says, in each row event, which values are sealed and under whose key.
import { TABLES, type Table } from '../../contracts/catalog/entries.js';
import { rowSubject } from '../../contracts/erasure/events.js';
import { personalFields, subjectKey } from '../../contracts/erasure/subjects.js';
import { userSubject } from '../../contracts/identity/users.js';
import { RowCreated, type RowEvent } from '../../contracts/records/events.js';
import type { FieldId } from '../../contracts/schema/table-schema.js';
import { lookUp, type Deciding } from '../command.js';
import { targetClaim } from '../records/references.js';
import type { RowDraft } from '../records/row-draft.js';
import { partsOf, type StoredRow } from '../write-model/claims.js';

/** A row stays about its subject when the reference to that is cleared, or a delete would put it out of reach. */
export function markPersonal(table: Table, event: RowEvent, before: StoredRow | undefined): void {
  const { values } = event;
  const personal = personalFields(table.schema);
  if (!values || personal.length === 0) return;
  const fields = personal.filter((field) => field in values);
  if (fields.length === 0) return;
  const kept = subjectKey(table.schema) && !RowCreated.is(event) ? before?.personal?.subject : undefined;
  event.personal = { subject: kept ?? rowSubject(table.id, event.row), fields };
}

/** Runs at the end of a command, when the rows that `x-subject` fields refer to all exist. */
export function* findSubjects(draft: RowDraft): Deciding<void> {
  const { catalog } = draft.context;
  const referring = [];
  for (const { table, personal, values = {} } of draft.events) {
    const key = personal && subjectKey(catalog.require(TABLES, table).schema);
    const parts = key && partsOf(key.fields, values);
    if (!parts) continue;
    const claim = targetClaim(catalog, key, parts);
    if (claim) referring.push({ personal, claim, target: Number(key.table) });
    else if (key.table === 'auth_user') personal.subject = userSubject(parts[0] as string);
  }
  if (referring.length === 0) return;
  yield* lookUp({ claims: referring.map(({ claim }) => claim) });
  for (const { personal, claim, target } of referring) {
    const [row] = draft.rows.holders(claim);
    if (row !== undefined) personal.subject = rowSubject(target, row);
  }
}

/** The fields that an erasure has emptied, which are excused from `required`. */
export function erasedFields(table: Table, row: StoredRow): ReadonlySet<FieldId> | undefined {
  const personal = personalFields(table.schema);
  return personal.length === 0 ? undefined : new Set(personal.filter((field) => !(field in row.values)));
}
