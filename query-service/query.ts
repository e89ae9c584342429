import type { Authorizer, Caller } from '../contracts/access/access.js';
import type { Journal } from '../event-log/journal.js';
import type { Answer, Call, RouteSpec } from '../platform/http/route.js';
import type { Database } from '../platform/postgres/database.js';
import type { Settings } from '../platform/settings.js';
import type { Layout } from '../storage/postgres/layout.js';

export interface QueryServices {
  settings: Settings;
  /** Read-only, with the query time limit. */
  database: Database;
  authorizer: Authorizer;
  journal: Journal;
  /** Aborted when the process begins to stop, so that long requests can end. */
  stopping: AbortSignal;
}

/** A tenant's read models as they stood, or later, when the request arrived. */
export interface Reader extends Caller, QueryServices {
  layout: Layout;
  position: number;
}

/** If a physical table is replaced under it, `answer` runs again with a newer reader. */
export interface QueryRoute<Path extends string = string, Body = unknown, Query = unknown> extends RouteSpec<
  Path,
  Body,
  Query
> {
  access: 'user' | 'admin';
  answer(call: Call<Path, Body, Query>, reader: Reader): Answer | Promise<Answer>;
}

export function queryRoute<const Path extends string, Body = undefined, Query = undefined>(
  route: QueryRoute<Path, Body, Query>,
): QueryRoute {
  return route;
}
