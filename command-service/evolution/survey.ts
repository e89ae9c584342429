import { keepsUndeclaredFields, type Table } from '../../contracts/catalog/entries.js';
import { conversionOf, type Backfill } from '../../contracts/evolution/conversion.js';
import { stringifyJson, type Json, type JsonObject } from '../../contracts/json/json.js';
import { defaultValues } from '../../contracts/records/cast-row.js';
import { presentValue } from '../../contracts/records/present-row.js';
import { checkSizes } from '../../contracts/records/row-size.js';
import { undeclaredKey } from '../../contracts/records/row.js';
import { checkedReader } from '../../contracts/schema/constraints.js';
import { Rejection } from '../../contracts/schema/field-types/field-type.js';
import { findField, type ForeignKey } from '../../contracts/schema/table-schema.js';
import type { Deciding, DecisionContext } from '../command.js';
import { fieldNames } from '../records/integrity.js';
import { anyRow, eachRow } from '../scans.js';
import { claimOn, partsOf, uniqueClaim, type StoredRow } from '../write-model/claims.js';
import { Findings } from './findings.js';
import { hasValue, rowChecks } from './row-checks.js';

/** The rows that refer to one key. */
export interface Referrers {
  parts: Json[];
  count: number;
  example: JsonObject;
}

/** What a change would do to the live rows of one table. */
export interface Survey {
  before: Table;
  after: Table;
  backfill: Backfill;
  conflicts: Findings;
  losses: Findings;
  /** The claims on each key that the change makes, by the key's id. The write model has none of these yet. */
  newClaims: Map<string, Set<string>>;
  /** What the rows refer to through each foreign key that the change makes. */
  references: Map<ForeignKey, Map<string, Referrers>>;
}

/** A survey that was made while other writes went on. It says nothing of rows written after the position. */
export interface Checked extends Survey {
  position: number;
}

/** Undefined, with no row read, if the change judges rows against each other. */
export function* surveyRowByRow(context: DecisionContext, before: Table, after: Table): Deciding<Survey | undefined> {
  const { uniqueKeys, foreignKeys } = rowChecks(before, after, yield* planBackfill(context, before, after));
  return uniqueKeys.length + foreignKeys.length > 0 ? undefined : yield* survey(context, before, after);
}

export function* survey(context: DecisionContext, before: Table, after: Table, checked?: Checked): Deciding<Survey> {
  const backfill = yield* planBackfill(context, before, after);
  const checks = rowChecks(before, after, backfill);
  const convert = conversionOf(before.schema, after.schema, backfill);
  const readers = checks.constrained.map((field) => ({ field, read: checkedReader(field, 'json') }));
  const uniques = checks.uniqueKeys.map((key) => ({ key, claims: new Set<string>() }));
  const references = new Map(checks.foreignKeys.map((key) => [key, new Map<string, Referrers>()]));
  const [conflicts, losses] = [new Findings(before), new Findings(before)];

  // Since the check, a name may have come to mean another table, or a new field to have values to take over.
  const isSame = checked?.before === before && references.size === 0;
  const ahead = isSame && stringifyJson(checked.backfill) === stringifyJson(backfill) ? checked : undefined;

  const judge = (row: StoredRow): void => {
    const example = (): JsonObject => conflicts.example(row.values);
    const values =
      convert?.(row.id, row.values, ({ field, reason }) => {
        losses.add(field.name, reason, () => losses.example(row.values, field));
      }) ?? row.values;
    for (const field of checks.dropped) {
      if (field.id in row.values && !field.implicit)
        losses.add(field.name, 'would be dropped', () => losses.example(row.values, field));
    }
    for (const { field, read } of readers) {
      const outcome = field.id in values ? read(presentValue(field, values[field.id])) : null;
      if (outcome instanceof Rejection)
        conflicts.add(field.name, outcome.message, () => conflicts.example(row.values, field));
    }
    for (const { field, excused } of checks.required) {
      if (!(field.id in values) && (!excused || field.id in row.values))
        conflicts.add(field.name, 'is required', example);
    }
    for (const { field, message } of checkSizes(after, values, context.limits)) conflicts.add(field, message, example);
    for (const { key, claims } of uniques) {
      const claim = uniqueClaim(after, key, values);
      if (claim === undefined || claims.size < claims.add(claim).size) continue;
      conflicts.add(fieldNames(after, key.fields), 'must be unique, but repeats an earlier row', example);
    }
    for (const [key, wanted] of references) {
      const parts = partsOf(key.fields, values);
      if (!parts) continue;
      const claim = claimOn(after.id, key.id, parts);
      const referrers = wanted.get(claim) ?? { parts, count: 0, example: example() };
      wanted.set(claim, referrers);
      referrers.count++;
    }
  };
  yield* eachRow(before, checks.filter, judge, { changedAfter: ahead?.position });
  const newClaims = new Map(uniques.map(({ key, claims }) => [key.id, claims]));
  // A row may have been judged both times, so the two counts cannot be added.
  const firstFound = (earlier: Findings | undefined, since: Findings): Findings =>
    earlier?.all.length ? earlier : since;
  const findings = { conflicts: firstFound(ahead?.conflicts, conflicts), losses: firstFound(ahead?.losses, losses) };
  return { before, after, backfill, ...findings, newClaims, references };
}

function* planBackfill({ newUuid }: DecisionContext, before: Table, after: Table): Deciding<Backfill> {
  const backfill: Backfill = {};
  for (const field of after.schema.fields.filter(({ id }) => !findField(before.schema, id))) {
    const fallback = defaultValues(after)[field.id];
    if (fallback !== undefined) (backfill.defaults ??= {})[field.id] = fallback;
    if (keepsUndeclaredFields(before) && (yield* anyRow(before, hasValue(undeclaredKey(field.name))))) {
      (backfill.adopted ??= []).push(field.id);
    } else if (field.generated) {
      backfill.key = { field: field.id, ...(field.generated === 'uuid' && { seed: newUuid() }) };
    }
  }
  return backfill;
}
