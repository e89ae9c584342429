import type { Authorizer, Caller } from '../contracts/access/access.js';
import { unauthorized } from '../contracts/errors.js';
import type { Journal } from '../event-log/journal.js';
import type { FileStore } from '../platform/files/file-store.js';
import type { Answer, Call, RouteSpec } from '../platform/http/route.js';
import type { Database } from '../platform/postgres/database.js';
import type { Settings } from '../platform/settings.js';
import type { MongoCheckpoints } from '../storage/mongodb/checkpoints.js';
import type { Standpoint } from '../storage/mongodb/mongo-row-store.js';
import type { Layout } from '../storage/postgres/layout.js';
import type { RowStore } from '../storage/row-store.js';

export interface MongoReads {
  checkpoints: MongoCheckpoints;
  storeAt(standpoint: Standpoint, history: RowStore): RowStore;
}

export interface QueryServices {
  settings: Settings;
  /** Read-only, with the query time limit. */
  database: Database;
  authorizer: Authorizer;
  journal: Journal;
  files: FileStore;
  /** Set if MongoDB is. */
  mongo?: MongoReads;
  /** For analytics queries, which log in to the same database as a role of their own. */
  postgresUrl: string;
  /** Aborted when the process begins to stop, so that long requests can end. */
  stopping: AbortSignal;
}

/** A tenant's read models as they stood, or later, when the request arrived. */
export interface Reader extends Caller, QueryServices {
  layout: Layout;
  position: number;
  /** For a long answer: the same caller, judged afresh, once a position is reached or a second has passed. */
  later: (position: number) => Promise<Reader | undefined>;
}

/** If a physical table is replaced under it, `answer` runs again with a newer reader. */
export interface QueryRoute<Path extends string = string, Body = unknown, Query = unknown> extends RouteSpec<
  Path,
  Body,
  Query
> {
  access: 'user' | 'admin';
  /** It answers even while the read models are behind what may have been acknowledged. */
  whileBehind?: true;
  answer(call: Call<Path, Body, Query>, reader: Reader): Answer | Promise<Answer>;
}

/** A reader who may not have signed in. */
export type Visitor = Omit<Reader, 'principal'> & Partial<Pick<Reader, 'principal'>>;

export function signedIn(visitor: Visitor): Reader {
  if (!visitor.principal) throw unauthorized('Authentication credentials were not provided');
  return visitor as Reader;
}

export interface OpenRoute<Path extends string = string, Query = unknown> extends RouteSpec<Path, unknown, Query> {
  access: 'public' | 'optional';
  answer(call: Call<Path, unknown, Query>, visitor: Visitor): Answer | Promise<Answer>;
}

export function openRoute<const Path extends string, Query = undefined>(route: OpenRoute<Path, Query>): OpenRoute {
  return route;
}

export function queryRoute<const Path extends string, Body = undefined, Query = undefined>(
  route: QueryRoute<Path, Body, Query>,
): QueryRoute {
  return route;
}
