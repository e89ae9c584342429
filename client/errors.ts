import type { JsonObject } from './json.js';

/** One thing wrong with a request. `row` counts from 0 in a bulk write; `file`, `line` and `column` are an import's. */
export interface Problem {
  message: string;
  row?: number;
  field?: string;
  file?: string;
  line?: number;
  column?: string;
}

/** The server's refusal, or a `NetworkError`. */
export class VarveError extends Error {
  override readonly name: string = 'VarveError';
  readonly code: string;
  readonly problems: readonly Problem[];
  /** Set on a write that may have been stored. Send it again under this key, and it is stored at most once. */
  idempotencyKey: string | undefined;

  constructor(
    readonly status: number,
    readonly body: JsonObject,
    options?: ErrorOptions,
  ) {
    super(typeof body.message === 'string' ? body.message : `The server answered with status ${status}`, options);
    this.code = typeof body.code === 'string' ? body.code : 'UNKNOWN';
    this.problems = Array.isArray(body.problems) ? (body.problems as unknown as Problem[]) : [];
  }
}

/** No whole answer came. Its `status` is 0. */
export class NetworkError extends VarveError {
  override readonly name = 'NetworkError';

  constructor(url: string, cause: unknown) {
    super(0, { code: 'NETWORK_ERROR', message: `No answer from ${url}` }, { cause });
  }
}

export class ValidationError extends VarveError {
  override readonly name = 'ValidationError';
}

export class AuthError extends VarveError {
  override readonly name = 'AuthError';
}

export class ForbiddenError extends VarveError {
  override readonly name = 'ForbiddenError';
}

export class NotFoundError extends VarveError {
  override readonly name = 'NotFoundError';
}

export class ConflictError extends VarveError {
  override readonly name = 'ConflictError';
}

/** The row has changed since the version that `ifVersion` named. */
export class StaleVersionError extends VarveError {
  override readonly name = 'StaleVersionError';
}

export class RateLimitError extends VarveError {
  override readonly name = 'RateLimitError';
}

export class UnavailableError extends VarveError {
  override readonly name = 'UnavailableError';
}

const BY_STATUS: Record<number, typeof VarveError> = {
  400: ValidationError,
  401: AuthError,
  403: ForbiddenError,
  404: NotFoundError,
  409: ConflictError,
  412: StaleVersionError,
  413: ValidationError,
  429: RateLimitError,
  502: UnavailableError,
  503: UnavailableError,
};

export function errorFor(status: number, body: JsonObject): VarveError {
  return new (BY_STATUS[status] ?? VarveError)(status, body);
}

/** Whether the same request may fare better later. A 504 without a code is a proxy's, and not a query that took too long. */
export function isPassing(error: unknown): error is VarveError {
  if (!(error instanceof VarveError)) return false;
  return [0, 429, 502, 503].includes(error.status) || (error.status === 504 && error.code === 'UNKNOWN');
}
