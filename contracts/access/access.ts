import type { Catalog } from '../catalog/catalog.js';
import type { Table } from '../catalog/entries.js';
import type { Filter } from '../filters/filter.js';
import type { Principal } from '../identity/principal.js';
import type { JsonObject } from '../json/json.js';
import type { FieldId } from '../schema/table-schema.js';

export const ROW_ACTIONS = ['read', 'create', 'update', 'delete', 'history'] as const;
export type RowAction = (typeof ROW_ACTIONS)[number];

/** Who is asking, and the state of the tenant that they are judged by. */
export interface Caller {
  tenant: string;
  catalog: Catalog;
  principal: Principal;
}

/** What one principal may do in one table. Each filter matches the rows on which the action is allowed. */
export interface TableAccess {
  /** `NEVER` means that no rule could allow the action, which is a 403. */
  rows: Readonly<Record<RowAction, Filter>>;
  /** Only restricted fields that the principal may not read on every row. */
  readableWhen: ReadonlyMap<FieldId, Filter>;
  /** Only restricted fields that the principal may not write on every row. */
  writableWhen: ReadonlyMap<FieldId, Filter>;
}

/** Something of an app that policies can speak of. */
export interface Resource {
  app: number;
  /** Such as `bucket:avatars`, `function:send-mail`, `query:sales` or `secret:API_KEY`. */
  kind: string;
  /** `R.id`. By default the name within the kind. */
  id?: string;
  scope?: string;
  /** `R.attr`. For a table, a row as a client would send it. */
  attr?: JsonObject;
}

/** Every method refuses with 503 when Cerbos cannot answer. */
export interface Authorizer {
  /** Refuses with 403 unless the caller may read, or change, the tenant's set-up. */
  requireAdmin(caller: Caller, action: 'read' | 'manage'): Promise<void>;
  tableAccess(caller: Caller, table: Table): Promise<TableAccess>;
  /** Those of the actions, 50 at most, that the caller may take. */
  allowedActions(caller: Caller, resource: Resource, actions: readonly string[]): Promise<Set<string>>;
  /** Refuses with 403 unless the caller may take the action. Cached for a resource without `attr`. */
  requireAllowed(caller: Caller, resource: Resource, action: string): Promise<void>;
}
