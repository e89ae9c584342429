import { backoff, LONGEST_WAIT_MS, pause } from './backoff.js';
import { AuthError, errorFor, isPassing, NetworkError, VarveError } from './errors.js';
import { parseJson, stringifyJson, textOf, type JsonInput, type JsonObject } from './json.js';

export interface Tokens {
  access: string;
  refresh?: string;
}

export interface ConnectionOptions {
  /** Such as `http://127.0.0.1:8000`. */
  baseUrl: string;
  /** The tenant, unless it is the default one or the host names it. */
  site?: string;
  apiKey?: string;
  jwtToken?: string;
  /** With it, an access token that has expired is replaced. */
  refreshToken?: string;
  /** Called with the new tokens after a sign-in or a refresh, and with none when the session has ended. */
  onTokens?: (tokens: Tokens | undefined) => void;
  /** How often a request that is safe to repeat is tried again. The default is 3. */
  retries?: number;
  fetch?: typeof fetch;
}

export type Method = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
export type QueryParameters = Readonly<Record<string, JsonInput | undefined>>;

export interface RequestOptions {
  /** A list repeats its key. */
  query?: QueryParameters;
  /** Sent as JSON, unless it is a `Blob` or a `FormData`. */
  body?: unknown;
  headers?: Record<string, string>;
  /** Makes a write safe to repeat, so it is retried like a read. */
  idempotencyKey?: string;
  signal?: AbortSignal;
}

export interface Request extends RequestOptions {
  method: Method;
  path: string;
  /** A POST that changes nothing. */
  isRead?: boolean;
  anonymous?: boolean;
}

export interface Reply<Body> {
  status: number;
  headers: Headers;
  body: Body;
}

export const TOKEN_PATH = '/api/auth/jwt/token';

export class Transport {
  tokens: Tokens | undefined;
  private readonly base: string;
  private refreshing: Promise<void> | undefined;

  constructor(private readonly options: ConnectionOptions) {
    const { baseUrl, site, jwtToken, refreshToken } = options;
    this.base = baseUrl.replace(/\/+$/, '') + (site ? `/sites/${encodeURIComponent(site)}` : '');
    if (jwtToken ?? refreshToken) this.tokens = { access: jwtToken ?? '', refresh: refreshToken };
  }

  setTokens(tokens: Tokens | undefined): void {
    this.tokens = tokens;
    this.options.onTokens?.(tokens);
  }

  async json<Body>(request: Request): Promise<Reply<Body>> {
    const { response, content } = await this.send(request, (answer) => answer.text());
    const body = content === '' ? {} : objectIn(content);
    if (!body) throw new VarveError(response.status, { message: `The answer from ${this.base} is not Varve's JSON` });
    return { status: response.status, headers: response.headers, body: body as Body };
  }

  /** `read` is part of each attempt, so an answer that is cut short is asked for again. */
  async send<Content>(
    request: Request,
    read: (response: Response) => Promise<Content>,
  ): Promise<{ response: Response; content: Content }> {
    const { method, isRead, idempotencyKey, signal, anonymous } = request;
    const repeatable = method === 'GET' || isRead === true || idempotencyKey !== undefined;
    let [failures, refreshed] = [0, false];
    for (;;) {
      const { tokens } = this;
      const outcome = await this.attempt(request, read);
      if ('content' in outcome) return outcome;
      const { error, waitMs = backoff(failures) } = outcome;
      if (error instanceof AuthError && !anonymous && !refreshed && tokens?.refresh !== undefined) {
        refreshed = true;
        await this.refresh(tokens);
        continue;
      }
      // A 429 is given before the request is looked at.
      const mayRetry = isPassing(error) && (repeatable || error.status === 429) && waitMs <= LONGEST_WAIT_MS;
      if (!mayRetry || failures >= (this.options.retries ?? 3)) {
        if (failures > 0 || error.status === 0 || error.status >= 500) error.idempotencyKey = idempotencyKey;
        throw error;
      }
      failures++;
      await pause(waitMs, signal);
    }
  }

  private async attempt<Content>(
    request: Request,
    read: (response: Response) => Promise<Content>,
  ): Promise<{ response: Response; content: Content } | { error: VarveError; waitMs?: number }> {
    const { method, path, query, body, signal } = request;
    const isJson = body !== undefined && !(body instanceof Blob) && !(body instanceof FormData);
    const headers = new Headers(request.headers);
    const authorization = request.anonymous ? undefined : this.authorization();
    if (authorization) headers.set('authorization', authorization);
    if (request.idempotencyKey !== undefined) headers.set('idempotency-key', request.idempotencyKey);
    if (isJson) headers.set('content-type', 'application/json');
    const url = this.base + path + queryString(query);
    const init = { method, headers, body: isJson ? stringifyJson(body) : body, signal };
    try {
      const response = await (this.options.fetch ?? fetch)(url, init);
      if (response.ok) return { response, content: await read(response) };
      const waitMs = Number(response.headers.get('retry-after')) * 1000 || undefined;
      return { error: errorFor(response.status, objectIn(await response.text()) ?? {}), waitMs };
    } catch (cause) {
      signal?.throwIfAborted();
      return { error: new NetworkError(this.base, cause) };
    }
  }

  private authorization(): string | undefined {
    if (this.tokens) return `Bearer ${this.tokens.access}`;
    return this.options.apiKey && `Api-Key ${this.options.apiKey}`;
  }

  /** Requests that are refused together share one refresh. */
  private async refresh(stale: Tokens): Promise<void> {
    if (this.tokens !== stale) return;
    this.refreshing ??= this.exchange(stale).finally(() => (this.refreshing = undefined));
    await this.refreshing;
  }

  private async exchange(stale: Tokens): Promise<void> {
    const request = { path: `${TOKEN_PATH}/refresh/`, body: { refresh: stale.refresh }, anonymous: true, isRead: true };
    try {
      const { body } = await this.json<{ access: string }>({ method: 'POST', ...request });
      if (this.tokens === stale) this.setTokens({ ...stale, access: body.access });
    } catch (error) {
      if (error instanceof AuthError && this.tokens === stale) this.setTokens(undefined);
      throw error;
    }
  }
}

function objectIn(text: string): JsonObject | undefined {
  try {
    const json = parseJson(text);
    return typeof json === 'object' && json !== null ? (json as JsonObject) : undefined;
  } catch {
    return undefined;
  }
}

function queryString(query: QueryParameters = {}): string {
  const search = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) {
    const values = (Array.isArray(value) ? value : [value]) as (JsonInput | undefined)[];
    for (const member of values) if (member !== undefined) search.append(name, textOf(member));
  }
  return search.size > 0 ? `?${search.toString()}` : '';
}
