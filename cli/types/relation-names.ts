// The server's names for relations, worked out from one app's descriptors.
import { withoutIdSuffix } from '../../contracts/catalog/relations.js';
import { BUILT_IN_TARGETS, SELF } from '../../contracts/schema/resolve-foreign-keys.js';
import type { DescribedKey, DescribedTable } from './described-table.js';

export interface NamedRelation {
  names: string[];
  table: string;
  many: boolean;
}

/** Parents win a name over children, and children over the far side of a junction. Equals both lose it. */
export function relationsOf(table: DescribedTable, all: readonly DescribedTable[]): Map<string, NamedRelation> {
  const fields = new Set(table.json_schema.fields.map(({ name }) => name));
  const ownColumns = new Set(keysOf(table).map(columnsOf));
  const taken = new Set<string>();
  const named = new Map<string, NamedRelation>();
  for (const rank of [parentsOf(table), childrenOf(table, all), acrossJunctions(table, all)]) {
    for (const name of new Set(rank.flatMap(({ names }) => names))) {
      const [first, rival] = rank.filter(({ names }) => names.includes(name));
      const hidesField = fields.has(name) && (first?.many === true || !ownColumns.has(name));
      if (first && !rival && name !== '' && !hidesField && !taken.has(name)) named.set(name, first);
      taken.add(name);
    }
  }
  return named;
}

function keysOf({ json_schema }: DescribedTable): DescribedKey[] {
  return json_schema.foreignKeys ?? [];
}

function targetOf({ reference: { resource } }: DescribedKey, owner: DescribedTable): string {
  return SELF.includes(resource) ? owner.name : resource;
}

function columnsOf({ fields }: DescribedKey): string {
  return fields.join('!');
}

function parentsOf(table: DescribedTable): NamedRelation[] {
  return keysOf(table).map((key) => {
    const parent = targetOf(key, table);
    const byTable = parent === table.name ? '' : parent;
    const usual = key.fields.length > 1 ? byTable : withoutIdSuffix(columnsOf(key));
    return { names: [usual, columnsOf(key)], table: parent, many: false };
  });
}

function referrers(table: DescribedTable, all: readonly DescribedTable[]): [DescribedTable, DescribedKey][] {
  return all.flatMap((child) =>
    keysOf(child)
      .filter((key) => targetOf(key, child) === table.name)
      .map((key): [DescribedTable, DescribedKey] => [child, key]),
  );
}

function childrenOf(table: DescribedTable, all: readonly DescribedTable[]): NamedRelation[] {
  return referrers(table, all).map(([{ name }, key]) => ({
    names: [name, `${name}!${columnsOf(key)}`],
    table: name,
    many: true,
  }));
}

function acrossJunctions(table: DescribedTable, all: readonly DescribedTable[]): NamedRelation[] {
  return referrers(table, all).flatMap(([junction, key]) => {
    const [other, third] = keysOf(junction).filter(
      (one) => one !== key && !BUILT_IN_TARGETS.has(one.reference.resource),
    );
    const far = other && targetOf(other, junction);
    if (far === undefined || third || new Set([table.name, junction.name, far]).size < 3) return [];
    return [{ names: [far, `${far}!${junction.name}`], table: far, many: true }];
  });
}
