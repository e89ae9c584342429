// The names under which a table's related rows can be populated, filtered and ordered by.
import type { Catalog } from './catalog.js';
import { APPS, TABLES, type Table } from './entries.js';
import { badRequest } from '../errors.js';
import { splitsOf } from '../filters/targets.js';
import { fieldById, fieldNamed, type BuiltInTarget, type FieldId, type ForeignKey } from '../schema/table-schema.js';

export interface Link {
  from: FieldId[];
  to: FieldId[];
  table: Table;
}

/** One link to a parent or to children, or two through a junction. */
export interface TableRelation {
  many: boolean;
  links: Link[];
}

export interface BuiltInRelation {
  many: false;
  builtIn: BuiltInTarget;
  key: ForeignKey;
}

export type Relation = TableRelation | BuiltInRelation;

/** `names` starts with the usual one, and ends with one that no other relation has. */
interface Candidate {
  relation: Relation;
  names: string[];
  /** Where names clash, a parent wins over children, and children over the far side of a junction. */
  precedence: number;
}

/** Names depend on every table, and on the slugs of apps. */
const known = new WeakMap<Table, { apps: object; tables: object; byName: Map<string, Candidate[]> }>();

export function relationNamed(catalog: Catalog, table: Table, name: string): Relation | undefined {
  const [first, ...others] = candidatesByName(catalog, table).get(name) ?? [];
  if (first && others.length > 0) {
    const choices = [first, ...others].map(({ names }) => `'${names.at(-1) ?? name}'`).join(' or ');
    throw badRequest(`Table '${table.name}' has several relations named '${name}'. Use ${choices}`);
  }
  return first?.relation;
}

/** The relation that a dotted name starts with. */
export function leadingRelation(
  catalog: Catalog,
  table: Table,
  name: string,
): { relation: Relation; head: string; rest: string } | undefined {
  for (const [head, rest] of splitsOf(name)) {
    const relation = relationNamed(catalog, table, head);
    if (relation) return { relation, head, rest };
  }
  return undefined;
}

/** What `*` stands for: each relation that has its usual name to itself. */
export function everyRelation(catalog: Catalog, table: Table): [name: string, relation: Relation][] {
  return [...candidatesByName(catalog, table)].flatMap(([name, [first, ...others]]): [string, Relation][] =>
    first && others.length === 0 && first.names[0] === name ? [[name, first.relation]] : [],
  );
}

function candidatesByName(catalog: Catalog, table: Table): Map<string, Candidate[]> {
  const [apps, tables] = [catalog.all(APPS), catalog.all(TABLES)];
  const earlier = known.get(table);
  if (earlier?.apps === apps && earlier.tables === tables) return earlier.byName;
  const byName = byPrecedence([...parents(catalog, table), ...descendants(catalog, table)]);
  known.set(table, { apps, tables, byName });
  return byName;
}

function byPrecedence(candidates: Candidate[]): Map<string, Candidate[]> {
  const byName = new Map<string, Candidate[]>();
  for (const candidate of candidates.sort((left, right) => left.precedence - right.precedence)) {
    for (const name of new Set(candidate.names)) {
      const rivals = byName.get(name) ?? [];
      if (rivals.every(({ precedence }) => precedence === candidate.precedence))
        byName.set(name, [...rivals, candidate]);
    }
  }
  return byName;
}

/** `author_id` and `authorId` lead to the `author`. */
export function withoutIdSuffix(column: string): string {
  return column.replace(/_id$|(?<=[a-z])Id$/, '');
}

function hasRows(table: Table): boolean {
  return table.materialized && !table.deleted;
}

function parentLink(catalog: Catalog, key: ForeignKey): Link | undefined {
  const parent = typeof key.table === 'number' ? catalog.get(TABLES, key.table) : undefined;
  return parent && hasRows(parent) ? { from: key.fields, to: key.references, table: parent } : undefined;
}

function nameOf(catalog: Catalog, other: Table, seenFrom: Table): string {
  return other.app === seenFrom.app ? other.name : `${catalog.require(APPS, other.app).slug}:${other.name}`;
}

function columnsOf({ schema }: Table, key: ForeignKey): string {
  return key.fields.map((id) => fieldById(schema, id).name).join('!');
}

/** A relation never takes a field's name, so populating it cannot hide the field. Its own column is the exception. */
function unclaimed(table: Table, names: string[]): string[] {
  return names.filter((name) => name !== '' && !fieldNamed(table.schema, name));
}

function parents(catalog: Catalog, table: Table): Candidate[] {
  return table.schema.foreignKeys.flatMap((key) => {
    const link = parentLink(catalog, key);
    const builtIn = typeof key.table === 'string' ? key.table : undefined;
    const relation = link ? { many: false, links: [link] } : builtIn && { many: false as const, builtIn, key };
    if (!relation) return [];
    const column = columnsOf(table, key);
    const tableName = link && link.table.id !== table.id ? nameOf(catalog, link.table, table) : '';
    const names = unclaimed(table, [key.fields.length > 1 ? tableName : withoutIdSuffix(column)]);
    return [{ relation, names: [...names, column], precedence: 0 }];
  });
}

function descendants(catalog: Catalog, table: Table): Candidate[] {
  const candidates: Candidate[] = [];
  for (const child of catalog.all(TABLES).filter(hasRows)) {
    const keys = child.schema.foreignKeys;
    const childName = nameOf(catalog, child, table);
    for (const key of keys.filter((one) => one.table === table.id)) {
      const down: Link = { from: key.references, to: key.fields, table: child };
      const names = unclaimed(table, [childName, `${childName}!${columnsOf(child, key)}`]);
      candidates.push({ relation: { many: true, links: [down] }, names, precedence: 1 });

      const [other, ...more] = keys.filter((one) => one !== key && typeof one.table === 'number');
      const across = other && more.length === 0 ? parentLink(catalog, other) : undefined;
      if (!across || child.id === table.id || [table.id, child.id].includes(across.table.id)) continue;
      const far = nameOf(catalog, across.table, table);
      const farNames = unclaimed(table, [far, `${far}!${childName}`]);
      candidates.push({ relation: { many: true, links: [down, across] }, names: farNames, precedence: 2 });
    }
  }
  return candidates;
}
