import type { TableAccess } from '../access/access.js';
import { ALWAYS, isNever, NEVER, type Filter } from '../filters/filter.js';

/**
 * An edge has no policy of its own: it needs `read` on both ends, and `update` on its `from` row to change. A filter
 * on the edge cannot say that, so this tells only whether any edge could be allowed. The ends must still be checked.
 */
export function accessToEdges({ rows }: TableAccess): TableAccess {
  const ifEver = (...needed: Filter[]): Filter => (needed.some(isNever) ? NEVER : ALWAYS);
  const change = ifEver(rows.read, rows.update);
  return {
    rows: { read: ifEver(rows.read), history: ifEver(rows.history), create: change, update: change, delete: change },
    readableWhen: new Map(),
    writableWhen: new Map(),
  };
}
