// A schema while it is edited. Keys and indexes name fields by `ref`, which no renaming changes.
import type { Field, ForeignKey, Schema } from '../api/types.js';

export interface DraftField {
  ref: string;
  /** Its name on the server, unless it is new. */
  stored: string | undefined;
  field: Field;
}

export interface Draft {
  fields: readonly DraftField[];
  /** Everything else in the descriptor, known to the form or not. */
  rest: Omit<Schema, 'fields'>;
}

let added = 0;

export function newField(): DraftField {
  // No stored name holds a NUL.
  return { ref: `\0${++added}`, stored: undefined, field: { name: '', type: 'string' } };
}

export function draftOf({ fields, ...rest }: Schema, stored: Schema | undefined): Draft {
  const draftField = ({ 'x-rename-from': from, ...field }: Field): DraftField => ({
    ref: field.name,
    stored: stored?.fields.find(({ name }) => name === (from ?? field.name))?.name,
    field,
  });
  return { fields: fields.map(draftField), rest };
}

export function isSelfReference({ reference: { resource } }: ForeignKey, table: string): boolean {
  return ['', 'self', table].includes(resource);
}

/** Keys and indexes follow a renamed field, and go with a removed one. An index's `expression` and `where` do not. */
export function schemaOf({ fields, rest }: Draft, table: string): Schema {
  const names = new Map(fields.map(({ ref, field }) => [ref, field.name]));
  const renamed = (refs: string | string[]): string[] => [refs].flat().map((ref) => names.get(ref) ?? ref);
  const stay = (refs: string | string[] = []): boolean => [refs].flat().every((ref) => names.has(ref));
  const unlessEmpty = <Item>(items: Item[] | undefined): Item[] | undefined => (items?.length ? items : undefined);
  const subject = rest['x-subject'];
  return {
    fields: fields.map(({ stored, field }) =>
      stored === undefined || stored === field.name ? field : { ...field, 'x-rename-from': stored },
    ),
    ...rest,
    primaryKey: unlessEmpty(renamed([rest.primaryKey ?? []].flat().filter((ref) => names.has(ref)))),
    uniqueKeys: unlessEmpty(rest.uniqueKeys?.filter((key) => stay(key)).map(renamed)),
    foreignKeys: unlessEmpty(
      rest.foreignKeys
        ?.filter((key) => stay(key.fields))
        .map((key) => ({
          ...key,
          fields: renamed(key.fields),
          reference: isSelfReference(key, table)
            ? { ...key.reference, fields: key.reference.fields && renamed(key.reference.fields) }
            : key.reference,
        })),
    ),
    indexes: unlessEmpty(
      rest.indexes
        ?.filter((index) => stay(index.fields))
        .map((index) => ({ ...index, fields: index.fields && renamed(index.fields) })),
    ),
    search_fields: unlessEmpty(
      rest.search_fields?.flatMap((entry) => {
        const name = names.get(typeof entry === 'string' ? entry : entry.field);
        return name === undefined ? [] : [typeof entry === 'string' ? name : { ...entry, field: name }];
      }),
    ),
    'x-subject': subject && names.get(subject),
  };
}

/** Leaves no trace of a constraint that is switched off, so that the dry run reports no change. */
export function withConstraint(field: Field, name: 'required' | 'unique', isOn: boolean): Field {
  const others = Object.entries(field.constraints ?? {}).filter(([key]) => key !== name);
  const constraints = isOn ? [...others, [name, true] as const] : others;
  return { ...field, constraints: constraints.length > 0 ? Object.fromEntries(constraints) : undefined };
}
