// Keys and references are checked at the end of a command, so its operations may come in any order.
import type { Catalog } from '../../contracts/catalog/catalog.js';
import type { Table } from '../../contracts/catalog/entries.js';
import { conflict, type Problem } from '../../contracts/errors.js';
import { sameJson, type Json } from '../../contracts/json/json.js';
import type { Values } from '../../contracts/records/row.js';
import { fieldById, type FieldId } from '../../contracts/schema/table-schema.js';
import { lookUp, type Deciding } from '../command.js';
import { findSubjects } from '../erasure/personal.js';
import { checkEdges } from '../graphs/check-edges.js';
import { partsOf, uniqueClaim, uniqueRulesOf, type StoredRow, type UniqueRule } from '../write-model/claims.js';
import type { RowState } from '../write-model/row-state.js';
import { builtInTargetExists, referrerClaim, referrersOf, targetClaim, targetName } from './references.js';
import type { RowDraft, Touched } from './row-draft.js';

interface Check {
  claims: string[];
  /** Messages hold no stored value, since the caller may not be allowed to read it. */
  problem(rows: RowState): Problem | undefined;
}

/** `promised` says that a row which is not stored yet will hold a claim, for a rehearsal of part of an import. */
export function* checkIntegrity(draft: RowDraft, promised?: (claim: string) => boolean): Deciding<void> {
  yield* checkEdges(draft);
  yield* findSubjects(draft);
  const checks: Check[] = [];
  for (const touched of draft.touched.values()) {
    addUniqueChecks(checks, touched);
    addReferenceChecks(checks, draft.context.catalog, touched, promised);
    addOrphanChecks(checks, draft.context.catalog, touched);
  }
  if (checks.length === 0) return;
  const claims: string[] = [];
  for (const check of checks) claims.push(...check.claims);
  yield* lookUp({ claims });
  const problems = checks.map((check) => check.problem(draft.rows)).filter((problem) => problem !== undefined);
  if (problems.length > 0) throw conflict('The change would break a constraint', problems);
}

/** The claims that `checkIntegrity` is likely to need for these values, so that they can be loaded early. */
export function claimsToCheck(catalog: Catalog, table: Table, values: Values, claims: string[]): void {
  for (const key of otherUniqueRules(table)) {
    const claim = uniqueClaim(table, key, values);
    if (claim) claims.push(claim);
  }
  for (const key of table.schema.foreignKeys) {
    const parts = partsOf(key.fields, values);
    const claim = parts && targetClaim(catalog, key, parts);
    if (claim) claims.push(claim);
  }
}

export function fieldNames(table: Table, fields: readonly FieldId[]): string {
  return fields.map((id) => fieldById(table.schema, id).name).join(', ');
}

export function duplicateProblem(table: Table, fields: readonly FieldId[], row: number | undefined): Problem {
  const what = fields.length > 1 ? 'these values' : 'this value';
  return {
    row,
    field: fieldNames(table, fields),
    message: `must be unique, and another row of '${table.name}' has ${what}`,
  };
}

/** The primary key is checked as each row is created. */
function otherUniqueRules(table: Table): UniqueRule[] {
  return uniqueRulesOf(table).slice(1);
}

function addUniqueChecks(checks: Check[], { table, before, after, origin }: Touched): void {
  if (after.deleted) return;
  for (const key of otherUniqueRules(table)) {
    const claim = uniqueClaim(table, key, after.values);
    if (!claim || (before && !before.deleted && claim === uniqueClaim(table, key, before.values))) continue;
    checks.push({
      claims: [claim],
      problem: (rows) => (rows.holders(claim).length > 1 ? duplicateProblem(table, key.fields, origin) : undefined),
    });
  }
}

function addReferenceChecks(
  checks: Check[],
  catalog: Catalog,
  { table, before, after, origin }: Touched,
  promised?: (claim: string) => boolean,
): void {
  for (const key of table.schema.foreignKeys) {
    const parts = livePartsOf(key.fields, after);
    if (!parts || (before && sameJson(parts, livePartsOf(key.fields, before)))) continue;
    const claim = targetClaim(catalog, key, parts);
    if (claim && promised?.(claim)) continue;
    checks.push({
      claims: claim ? [claim] : [],
      problem: (rows) => {
        if (claim ? rows.holders(claim).length > 0 : builtInTargetExists(catalog, key, parts)) return undefined;
        const message = `refers to a row of '${targetName(catalog, key)}' that does not exist`;
        return { row: origin, field: fieldNames(table, key.fields), message };
      },
    });
  }
}

/** A row that was deleted, or whose unique value changed, may leave others referring to nothing. */
function addOrphanChecks(checks: Check[], catalog: Catalog, { table, before, after, origin }: Touched): void {
  if (!before) return;
  for (const referrer of referrersOf(catalog, table.id)) {
    const { references, fields } = referrer.key;
    const parts = livePartsOf(references, before);
    if (!parts || sameJson(parts, livePartsOf(references, after))) continue;
    const target = targetClaim(catalog, referrer.key, parts);
    const referring = referrerClaim(referrer, before.values);
    if (!target || !referring) continue;
    checks.push({
      claims: [target, referring],
      problem: (rows) => {
        if (rows.holders(target).length > 0 || rows.holders(referring).length === 0) return undefined;
        const through = `'${referrer.table.name}' (${fieldNames(referrer.table, fields)})`;
        const message = `rows of ${through} still refer to this row of '${table.name}'`;
        return { row: origin, field: fieldNames(table, references), message };
      },
    });
  }
}

function livePartsOf(fields: readonly FieldId[], row: StoredRow): Json[] | undefined {
  return row.deleted ? undefined : partsOf(fields, row.values);
}
