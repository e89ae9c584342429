// The rules that a declared type sets for its edges.
import { EDGE } from '../../contracts/graphs/edge-table.js';
import { getOwn, isJsonObject, type JsonObject } from '../../contracts/json/json.js';
import type { Values } from '../../contracts/records/row.js';
import { checkedReader } from '../../contracts/schema/constraints.js';
import { Rejection, type Reader } from '../../contracts/schema/field-types/field-type.js';
import type { EdgeType } from '../../contracts/schema/graph.js';
import { FIELD_TYPES, type FieldId } from '../../contracts/schema/table-schema.js';

/** At most `most` edges of a type may have the same row at this end. */
export interface Bound {
  end: FieldId;
  field: string;
  most: number;
  message: string;
}

export function boundsOf({ name, maxOutgoing, maxIncoming }: EdgeType): Bound[] {
  const bound = (end: FieldId, field: string, setting: string, most: number | undefined): Bound[] =>
    most === undefined
      ? []
      : [{ end, field, most, message: `would have more '${name}' edges than its ${setting} of ${most}` }];
  return [
    ...bound(EDGE.from, 'from_id', 'max_outgoing', maxOutgoing),
    ...bound(EDGE.to, 'to_id', 'max_incoming', maxIncoming),
  ];
}

interface MetadataField {
  name: string;
  required: boolean;
  read: Reader;
}

const metadataFields = new WeakMap<EdgeType, MetadataField[]>();

/** Metadata may hold more than the type lists. It is checked, and stored as it was sent. */
export function whyNotMetadata(type: EdgeType, edge: Values): string | undefined {
  let fields = metadataFields.get(type);
  if (!fields) metadataFields.set(type, (fields = (type.metadata ?? []).flatMap(toMetadataField)));
  const metadata = edge[EDGE.metadata];
  for (const { name, required, read } of fields) {
    const value = (isJsonObject(metadata) ? getOwn(metadata, name) : null) ?? null;
    if (value === null && required) return `'${name}' is required`;
    const outcome = value === null ? null : read(value);
    if (outcome instanceof Rejection) return `'${name}' ${outcome.message}`;
  }
  return undefined;
}

function toMetadataField({ name, type: declared, required, constraints: given }: JsonObject): MetadataField[] {
  if (typeof name !== 'string') return [];
  const type = FIELD_TYPES.find((known) => known === declared) ?? 'any';
  const constraints = isJsonObject(given) ? given : {};
  const read = checkedReader({ type, options: { constraints } }, 'json');
  return [{ name, required: required === true || constraints.required === true, read }];
}
