export type { GroupQuery, TimeUnit } from './aggregates.js';
export type { ReadOptions, WriteOptions } from './app-link.js';
export type { User } from './auth.js';
export { VarveClient, type ClientOptions } from './client.js';
export type { Condition, Operator } from './conditions.js';
export type { Database, Operation, Outcome } from './database.js';
export {
  AuthError,
  ConflictError,
  ForbiddenError,
  NetworkError,
  NotFoundError,
  RateLimitError,
  StaleVersionError,
  UnavailableError,
  ValidationError,
  VarveError,
  type Problem,
} from './errors.js';
export type { Commit, FeedOptions, TableChange } from './feed.js';
export type { Edge, Graph, Reached, TraversalOptions, Tree } from './graphs.js';
export {
  ExactNumber,
  parseJson,
  stringifyJson,
  type Json,
  type JsonInput,
  type JsonObject,
  type Numeric,
} from './json.js';
export type { Page, Pagination } from './pages.js';
export type { Query } from './query.js';
export type { HistoryEntry, RowOperation, RowQuery } from './row-query.js';
export type { Imported, TableQuery } from './table.js';
export type { AnyTables, Changes, Key, Moment, NewRow, Row } from './tables.js';
export type { Method, QueryParameters, RequestOptions, Tokens } from './transport.js';
export type { Write, Written } from './write.js';
