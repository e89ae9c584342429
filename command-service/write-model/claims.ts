// A claim is a string that a row holds because of its values. Claims answer all that a decision asks about keys:
// which row has this key, is this value taken, and which rows refer to this one.
import { createHash } from 'node:crypto';
import type { Table } from '../../contracts/catalog/entries.js';
import type { Personal } from '../../contracts/events/event.js';
import { matches } from '../../contracts/filters/matches.js';
import { EDGE } from '../../contracts/graphs/edge-table.js';
import { canonicalJson, type Json } from '../../contracts/json/json.js';
import { termValue } from '../../contracts/records/index-values.js';
import type { Row, Values } from '../../contracts/records/row.js';
import { perSchema } from '../../contracts/schema/per-schema.js';
import type { FieldId, Index, UniqueKey } from '../../contracts/schema/table-schema.js';

export interface StoredRow extends Row {
  /** A deleted row keeps its last values. */
  deleted: boolean;
  /** Of the last commit that changed it. Absent while it exists only in a draft. */
  position?: number;
  /** How its values were sealed when they were last written. */
  personal?: Personal;
  /** For each field that an erasure has reached, the position of the last one. */
  erasedAt?: Record<FieldId, number>;
}

export type UniqueRule = UniqueKey & Pick<Index, 'where' | 'terms'>;

const LONGEST_PLAIN_CLAIM = 200;

/** The values of some fields, or undefined if any is null. */
export function partsOf(fields: readonly FieldId[], values: Values): Json[] | undefined {
  const parts: Json[] = [];
  for (const field of fields) {
    const value = values[field];
    if (value === undefined || value === null) return undefined;
    parts.push(value);
  }
  return parts;
}

/** `key` is the id of a unique or a foreign key of the table. */
export function claimOn(table: number, key: string, parts: readonly Json[]): string {
  const text = parts.length === 1 ? canonicalJson(parts[0] ?? null) : parts.map(canonicalJson).join(',');
  if (text.length <= LONGEST_PLAIN_CLAIM) return `${table}.${key}=${text}`;
  return `${table}.${key}#${createHash('sha256').update(text).digest('base64url')}`;
}

export function keyClaim(table: Table, parts: readonly Json[]): string {
  return claimOn(table.id, table.schema.primaryKey.id, parts);
}

/** Held by the deleted row that had this primary key. */
export function tombstoneClaim(table: Table, parts: readonly Json[]): string {
  return claimOn(table.id, `${table.schema.primaryKey.id}-deleted`, parts);
}

export function tableOfClaim(claim: string): number {
  return parseInt(claim, 10);
}

/** The id of the key or the index that the claim comes from. */
export function keyOfClaim(claim: string): string {
  return /\.(\w+)/.exec(claim)?.[1] ?? '';
}

/** The claim that these values make on a unique key or a unique index, if they make one. */
export function uniqueClaim(table: Table, key: UniqueRule, values: Values): string | undefined {
  if (key.where && !matches(key.where, values)) return undefined;
  const parts = key.terms ? key.terms.map((term) => termValue(term, values)) : partsOf(key.fields, values);
  return !parts || parts.includes(null) ? undefined : claimOn(table.id, key.id, parts);
}

export function uniqueKeysOf({ schema }: Table): UniqueKey[] {
  return [schema.primaryKey, ...schema.uniqueKeys];
}

const uniqueRules = perSchema(({ primaryKey, uniqueKeys, indexes }): UniqueRule[] => [
  primaryKey,
  ...uniqueKeys,
  ...indexes.filter(({ unique }) => unique),
]);

/** The primary key first, then the unique keys and the unique indexes. */
export function uniqueRulesOf(table: Table): readonly UniqueRule[] {
  return uniqueRules(table.schema);
}

/** Held by the edges of one type that have this row at one end. It is named after that end's foreign key. */
export function edgeEndClaim(edges: Table, end: FieldId, node: Json, type: Json): string {
  const key = edges.schema.foreignKeys.find(({ fields }) => fields[0] === end);
  return claimOn(edges.id, `${key?.id ?? end}-typed`, [node, type]);
}

/** Held by the rows, deleted ones too, whose values are sealed under this data subject's key. */
export function subjectClaim(table: Table, subject: string): string {
  return claimOn(table.id, 'subject', [subject]);
}

export function claimsOf(table: Table, row: StoredRow): string[] {
  const claims = keyClaimsOf(table, row);
  if (row.personal) claims.push(subjectClaim(table, row.personal.subject));
  return claims;
}

function keyClaimsOf(table: Table, { values, deleted }: StoredRow): string[] {
  if (deleted) {
    const key = partsOf(table.schema.primaryKey.fields, values);
    return key ? [tombstoneClaim(table, key)] : [];
  }
  const claims: string[] = [];
  for (const key of uniqueRulesOf(table)) {
    const claim = uniqueClaim(table, key, values);
    if (claim) claims.push(claim);
  }
  for (const { id, fields } of table.schema.foreignKeys) {
    const parts = partsOf(fields, values);
    if (parts) claims.push(claimOn(table.id, id, parts));
  }
  if (table.edgesOf === undefined) return claims;
  const type = values[EDGE.type] ?? null;
  return [...claims, ...[EDGE.from, EDGE.to].map((end) => edgeEndClaim(table, end, values[end] ?? null, type))];
}
