import type { Table } from '../catalog/entries.js';
import { badRequest } from '../errors.js';
import type { Json } from '../json/json.js';
import type { Limits } from '../limits.js';
import type { FieldId } from '../schema/table-schema.js';
import { bindClause } from './bind-clause.js';
import { bindClauses, listClauses, parseNested } from './clauses.js';
import { isAlways, type Filter } from './filter.js';
import { declaredTarget, undeclaredTarget } from './targets.js';

/** `json` may also be the parameter's text. */
export function parseDeleteFilter(
  table: Table,
  json: Json,
  { limits, hiddenFields }: { limits: Limits; hiddenFields: ReadonlySet<FieldId> },
): Filter {
  const tree = parseNested(json, { schema: table.schema, limits });
  const terms = listClauses(tree, limits).length;
  const filter = bindClauses(tree, (clause) => {
    const declared = declaredTarget(table.schema, clause.name, hiddenFields);
    if (clause.operator.test === 'search' || (!declared && readsAsMoreThanField(clause.name))) {
      throw badRequest(`Delete by filter takes the table's own fields, not search or relations: '${clause.name}'`);
    }
    return bindClause(clause, declared ?? undeclaredTarget(table, clause.name));
  });
  if (terms === 0 || isAlways(filter)) throw badRequest('The filter has no condition, so it would delete every row');
  return filter;
}

// Read as undeclared, `author.name__ne` would match every row. So a delete takes no path into an undeclared field.
function readsAsMoreThanField(name: string): boolean {
  return name === 'search' || name.includes('.');
}
