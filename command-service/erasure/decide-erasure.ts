import { TABLES, type Table } from '../../contracts/catalog/entries.js';
import { rowSubject, SubjectsErased, UserErased } from '../../contracts/erasure/events.js';
import { personalFields, subjectKey, tablesAbout } from '../../contracts/erasure/subjects.js';
import { conflict } from '../../contracts/errors.js';
import type { Event } from '../../contracts/events/event.js';
import { userSubject, type User } from '../../contracts/identity/users.js';
import { RowErased } from '../../contracts/records/events.js';
import type { Values } from '../../contracts/records/row.js';
import type { ForeignKey } from '../../contracts/schema/table-schema.js';
import { keysOf, lookUp, type Deciding, type Decision, type DecisionContext } from '../command.js';
import { targetName } from '../records/references.js';
import { patched, RowDraft } from '../records/row-draft.js';
import { eachRow } from '../scans.js';
import { requireAnotherAdmin } from '../users/deciders.js';
import { subjectClaim, type StoredRow } from '../write-model/claims.js';

/** A user or a row, with the values by which other rows can refer to it. */
interface Subject {
  name: string;
  target: ForeignKey['table'];
  values: Values;
  row?: { table: Table; stored: StoredRow };
}

/** Each of these gives the number of rows that lost values. */
export function* decideRowErasure(context: DecisionContext, table: Table, row: StoredRow): Deciding<Decision<number>> {
  const key = subjectKey(table.schema);
  const subject = subjectOf(table, row);
  if (
    key &&
    (key.fields.some((field) => field in row.values) || (row.personal?.subject ?? subject.name) !== subject.name)
  ) {
    const owner = key.table === 'auth_user' ? 'user' : `row of '${targetName(context.catalog, key)}'`;
    throw conflict(`This row's personal values are sealed under the key of its x-subject. Erase that ${owner}.`);
  }
  const related = tablesAbout(context.catalog, table.id).length + personalFields(table.schema).length;
  if (related === 0 && !row.personal)
    throw conflict(`'${table.name}' has no x-personal field, so there is nothing to erase`);
  return yield* erase(context, subject);
}

export function* decideUserErasure(context: DecisionContext, user: User): Deciding<Decision<number>> {
  requireAnotherAdmin(context.catalog, user);
  const { events, outcome } = yield* erase(context, {
    name: userSubject(user.id),
    target: 'auth_user',
    values: { id: user.id },
  });
  return { events: [...events, UserErased.of({ user: user.id })], outcome };
}

function* erase(context: DecisionContext, first: Subject): Deciding<Decision<number>> {
  const subjects = new Map([[first.name, first]]);
  // A row that is about the subject may be the subject of further rows.
  for (let level = [first]; level.length > 0;) {
    const found = yield* rowsAbout(context, level);
    level = found.filter(({ name }) => !subjects.has(name));
    for (const subject of level) subjects.set(subject.name, subject);
  }

  const draft = new RowDraft(context);
  const rows = [];
  for (const { table, stored } of [...subjects.values()].flatMap(({ row }) => row ?? [])) {
    const fields = [...new Set([...personalFields(table.schema), ...(stored.personal?.fields ?? [])])];
    if (fields.length === 0) continue;
    rows.push({ table: table.id, row: stored.id, fields });
    if (stored.deleted) continue;
    const values = patched(stored.values, Object.fromEntries(fields.map((field) => [field, null])));
    const changed = fields.filter((field) => field in stored.values);
    draft.record(
      table,
      RowErased.of({ table: table.id, row: stored.id, version: stored.version + 1, values, changed }),
    );
  }
  const names = [...subjects.keys()];
  const erased: Event = SubjectsErased.of({ subjects: names, keys: yield* keysOf(names), rows });
  return { events: [erased, ...draft.events], outcome: rows.length };
}

function* rowsAbout({ catalog, rows }: DecisionContext, subjects: readonly Subject[]): Deciding<Subject[]> {
  const found = new Map<string, Subject>();
  const keep = (table: Table, row: StoredRow): void => {
    const subject = subjectOf(table, row);
    found.set(subject.name, subject);
  };

  // Those that are sealed for these subjects, whatever their schemas say today.
  const claims = catalog
    .all(TABLES)
    .flatMap((table) => subjects.map(({ name }) => ({ table, claim: subjectClaim(table, name) })));
  yield* lookUp({ holders: claims.map(({ claim }) => claim) });
  for (const { table, claim } of claims) for (const id of rows.holders(claim)) keep(table, rows.row(table.id, id));

  // Those that refer to them, which covers rows last written before their fields became personal.
  for (const target of new Set(subjects.map((subject) => subject.target))) {
    for (const { table, key } of tablesAbout(catalog, target)) {
      const [[field = ''], [referenced = '']] = [key.fields, key.references];
      const values = subjects.flatMap((subject) =>
        subject.target === target ? [subject.values[referenced] ?? null] : [],
      );
      const filter = { kind: 'in' as const, operand: { field }, values: values.filter((value) => value !== null) };
      yield* eachRow(table, filter, (row) => keep(table, row), { withDeleted: true, passing: false });
    }
  }
  return [...found.values()];
}

function subjectOf(table: Table, stored: StoredRow): Subject {
  return { name: rowSubject(table.id, stored.id), target: table.id, values: stored.values, row: { table, stored } };
}
