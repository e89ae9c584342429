import type { FastifyRequest } from 'fastify';
import type { z } from 'zod';
import type { Credential } from '../../contracts/identity/credentials.js';
import type { RouteDocs } from './route-docs.js';

export type Method = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

/**
 * `public` needs no credential. `admin` needs Cerbos to allow management. `user` needs any credential, and the route
 * itself asks the authorizer about what it touches. `optional` is like `user`, but lets a caller with no credential in.
 */
export type Access = 'public' | 'optional' | 'user' | 'admin';

/** `/api/apps/:app/files/*` has the parameters `app` and `*`. */
type ParamNames<Path extends string> = Path extends `${string}/:${infer Name}/${infer Rest}`
  ? Name | ParamNames<`/${Rest}`>
  : Path extends `${string}/:${infer Name}`
    ? Name
    : Path extends `${string}/*`
      ? '*'
      : never;

export type Params<Path extends string> = Path extends string ? Record<ParamNames<Path>, string> : never;

/** What is declared about a route. The server validates by it, and can list it. */
export interface RouteSpec<Path extends string = string, Body = unknown, Query = unknown> {
  method: Method | readonly Method[];
  /** Without the trailing slash: both forms are served. */
  path: Path | readonly Path[];
  summary: string;
  access: Access;
  /** `stream` leaves the body unread, for the route to take from `request.raw`. */
  body?: z.ZodType<Body> | 'stream';
  /** The route checks the body's values itself, so that it can name the row and the field. */
  carriesRows?: boolean;
  /** Without one, any parameter is refused. With `open`, the route reads `search` and refuses unknown ones itself. */
  query?: z.ZodType<Query> | 'open';
  docs?: RouteDocs;
}

export interface Call<Path extends string = string, Body = unknown, Query = unknown> {
  tenant: string;
  /** Absent on a public route. */
  credential: Credential | undefined;
  params: Params<Path>;
  body: Body;
  query: Query;
  /** The query string in order, with repeated keys kept. */
  search: URLSearchParams;
  request: FastifyRequest;
}

export interface Answer {
  status?: number;
  /** JSON, unless it is a `Buffer` or a stream. */
  body?: unknown;
  headers?: Record<string, string>;
}

/** A route, ready to be served. It is handed the call unvalidated, so that it can refuse the caller first. */
export interface Endpoint extends RouteSpec {
  service: 'command' | 'query' | 'platform';
  handle(call: Call): Promise<Answer>;
}

export const APP_PATH = '/api/apps/:app';
export const DATASOURCE_PATH = `${APP_PATH}/datasources/:datasource`;
export const DATASTORE_PATH = `${APP_PATH}/datastores/:table`;
export const TABLE_PATH = `${APP_PATH}/datatables/:table`;

/** A table's management routes are served both under its app and under its datasource. */
export function tablePaths<Suffix extends string>(
  suffix: Suffix,
): [`${typeof TABLE_PATH}${Suffix}`, `${typeof DATASOURCE_PATH}/datatables/:table${Suffix}`] {
  return [`${TABLE_PATH}${suffix}`, `${DATASOURCE_PATH}/datatables/:table${suffix}`];
}

export function success(message: string, data: unknown, more?: object): object {
  return { status: 'success', message, data, ...more };
}

/** The envelope, with the data's own keys beside it for clients that expect a bare object. */
export function successAndBare(message: string, data: object): object {
  return { ...data, status: 'success', message, data };
}

/** A path segment as it was sent, counted from the end. A composite key must be split before it is decoded. */
export function rawSegment(request: FastifyRequest, fromEnd: number): string {
  const path = request.url.split('?', 1)[0] ?? '';
  return (
    path
      .replace(/\/$/, '')
      .split('/')
      .at(-1 - fromEnd) ?? ''
  );
}
