import type { Catalog } from '../catalog/catalog.js';
import type { Table } from '../catalog/entries.js';
import { leadingRelation, relationNamed } from '../catalog/relations.js';
import { badRequest } from '../errors.js';
import type { Json } from '../json/json.js';
import type { Limits } from '../limits.js';
import type { FieldId } from '../schema/table-schema.js';
import { bindClause } from './bind-clause.js';
import { bindClauses, listClauses, parseNested } from './clauses.js';
import { isAlways, type Filter } from './filter.js';
import { declaredTarget, undeclaredTarget } from './targets.js';

export function parseDeleteFilter(
  table: Table,
  json: Json,
  { catalog, limits, hiddenFields }: { catalog: Catalog; limits: Limits; hiddenFields: ReadonlySet<FieldId> },
): Filter {
  const tree = parseNested(json, { schema: table.schema, limits });
  const terms = listClauses(tree, limits).length;
  const filter = bindClauses(tree, (clause) => {
    const declared = declaredTarget(table.schema, clause.name, hiddenFields);
    if (clause.operator.test === 'search' || (!declared && meansMore(catalog, table, clause.name))) {
      throw badRequest(`Delete by filter takes the table's own fields, not search or relations: '${clause.name}'`);
    }
    return bindClause(clause, declared ?? undeclaredTarget(table, clause.name));
  });
  if (terms === 0 || isAlways(filter)) throw badRequest('The filter has no condition, so it would delete every row');
  return filter;
}

// Taken for an undeclared field, such a name would be null on every row, so `author.name__ne` would delete them all.
function meansMore(catalog: Catalog, table: Table, name: string): boolean {
  return (
    name === 'search' || (relationNamed(catalog, table, name) ?? leadingRelation(catalog, table, name)) !== undefined
  );
}
