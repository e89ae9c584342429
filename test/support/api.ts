import { randomBytes } from 'node:crypto';
import { parseJson, stringifyJson } from '../../contracts/json/json.js';

/** JSON from a server, whose shape it is a test's job to check. */
export type Loose = any; // eslint-disable-line @typescript-eslint/no-explicit-any

export interface Reply {
  status: number;
  headers: Headers;
  text: string;
  /** Parsed with exact numbers. */
  body: Loose;
  /** `body.data`. */
  data: Loose;
}

/** `npm run test:services` runs the same suites with `mongodb`. */
export const PROVIDERS = process.env.TEST_PROVIDERS?.split(',') ?? ['flat_table', 'jsonb'];

/** An HTTP client under some base URL. A body that is a string, bytes or a form is sent as it is. */
export class Api {
  constructor(
    readonly base: string,
    readonly headers: Record<string, string> = {},
  ) {}

  at(path: string) {
    return new Api(this.base + path, this.headers);
  }

  with(headers: Record<string, string>) {
    return new Api(this.base, { ...this.headers, ...headers });
  }

  async send(method: string, path: string, body?: unknown): Promise<Reply> {
    const asItIs =
      body === undefined || typeof body === 'string' || body instanceof Uint8Array || body instanceof FormData;
    const response = await fetch(this.base + path, {
      method,
      redirect: 'manual',
      headers: { ...(!(body instanceof FormData) && { 'content-type': 'application/json' }), ...this.headers },
      body: asItIs ? body : stringifyJson(body),
    });
    const text = await response.text();
    const isJson = text !== '' && response.headers.get('content-type')?.startsWith('application/json');
    const parsed: Loose = isJson ? parseJson(text) : undefined;
    return { status: response.status, headers: response.headers, text, body: parsed, data: parsed?.data };
  }

  get(path = '', query?: Record<string, unknown>) {
    return this.send('GET', path + queryString(query));
  }

  post(path: string, body?: unknown) {
    return this.send('POST', path, body);
  }

  put(path: string, body?: unknown) {
    return this.send('PUT', path, body);
  }

  patch(path: string, body?: unknown) {
    return this.send('PATCH', path, body);
  }

  delete(path = '', body?: unknown) {
    return this.send('DELETE', path, body);
  }
}

/** Objects and arrays become JSON. */
export function queryString(query: Record<string, unknown> = {}) {
  const entries = Object.entries(query).map(([key, value]): [string, string] => [
    key,
    typeof value === 'string' ? value : stringifyJson(value),
  ]);
  return entries.length === 0 ? '' : `?${new URLSearchParams(entries).toString()}`;
}

/** For steps that set a test up: anything but success fails it, with the server's words. */
export async function ok(request: Promise<Reply>) {
  const reply = await request;
  if (reply.status >= 300) throw new Error(`Expected success, got ${reply.status}: ${reply.text}`);
  return reply;
}

export function positionOf(reply: Reply) {
  return Number(reply.headers.get('varve-position'));
}

export function uniqueName(prefix: string) {
  return `${prefix}-${randomBytes(5).toString('hex')}`;
}

export async function logIn(url: string, username: string, password: string) {
  const { body } = await ok(new Api(url).post('/api/auth/jwt/token/', { username, password }));
  return new Api(url, { authorization: `Bearer ${body.access}` });
}

export function adminOf(server: { url: string; adminPassword: string }) {
  return logIn(server.url, 'admin', server.adminPassword);
}

/** A new app with these tables, given as Table Schemas by name. `rows(name)` is a client under `…/data/`. */
export async function createApp(admin: Api, tables: Record<string, unknown> = {}, provider = 'flat_table') {
  const slug = uniqueName('app');
  await ok(admin.post('/api/apps/', { name: slug }));
  const app = appAt(admin, slug);
  const resources = Object.entries(tables).map(([name, schema]) => ({ name, schema, provider_type: provider }));
  if (resources.length > 0) {
    const { body, text } = await ok(app.api.post('datatables/create_schema/?materialize=true', { resources }));
    if (body.error_count > 0) throw new Error(`Not every table was created: ${text}`);
  }
  return app;
}

export type TestApp = ReturnType<typeof appAt>;

/** An app as one caller sees it. */
export function appAt(caller: Api, slug: string) {
  const api = caller.at(`/api/apps/${slug}/`);
  return {
    slug,
    api,
    table: (name: string) => api.at(`datatables/${encodeURIComponent(name)}/`),
    rows: (name: string) => api.at(`datatables/${encodeURIComponent(name)}/data/`),
    rebuild: () => ok(caller.post('/api/projections/rebuild/', { app: slug })),
    /** The app's commits, oldest first. */
    commits: async (): Promise<Loose[]> => (await ok(caller.get('/api/audit/', { app: slug, page_size: 1000 }))).data,
  };
}
