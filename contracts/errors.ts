import { describeLimit, type Limits } from './limits.js';

/** One thing wrong with a request. `row` is the index within a bulk request, from 0. */
export interface Problem {
  row?: number;
  field?: string;
  message: string;
}

export interface RefusalDetails {
  problems?: readonly Problem[];
  /** Further top-level keys of the error body. They win over the standard ones. */
  body?: object;
  retryAfterSeconds?: number;
}

/** An answer that the caller is meant to see. Any other error is a fault of ours. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
    readonly details: RefusalDetails = {},
  ) {
    super(message);
  }
}

const PROBLEMS_IN_MESSAGE = 5;

export function describeProblem({ row, field, message }: Problem): string {
  const place = [row === undefined ? '' : `row ${row}`, field === undefined ? '' : `field '${field}'`].filter(Boolean);
  return place.length > 0 ? `${place.join(', ')}: ${message}` : message;
}

function summarize(title: string, problems: readonly Problem[]): string {
  if (problems.length === 0) return title;
  const more = problems.length - PROBLEMS_IN_MESSAGE;
  const shown = problems.slice(0, PROBLEMS_IN_MESSAGE).map(describeProblem).join('; ');
  return `${title}: ${shown}${more > 0 ? `; and ${more} more` : ''}`;
}

/** A refusal of the same sort as `like`. */
export function refusalWith(like: Refusal, title: string, problems: readonly Problem[]): Refusal {
  return new Refusal(like.status, like.code, summarize(title, problems), { problems });
}

export function invalid(problems: readonly Problem[], title = 'Validation failed'): Refusal {
  return new Refusal(400, 'VALIDATION_ERROR', summarize(title, problems), { problems });
}

export function badRequest(message: string): Refusal {
  return new Refusal(400, 'BAD_REQUEST', message);
}

export function unauthorized(message: string): Refusal {
  return new Refusal(401, 'UNAUTHORIZED', message);
}

export function forbidden(message: string, problems: readonly Problem[] = []): Refusal {
  return new Refusal(403, 'FORBIDDEN', summarize(message, problems), { problems });
}

/** `what` reads like `Table 'orders'`. */
export function notFound(what: string, problems: readonly Problem[] = []): Refusal {
  return new Refusal(404, 'NOT_FOUND', summarize(`${what} not found`, problems), { problems });
}

export function conflict(message: string, problems: readonly Problem[] = []): Refusal {
  return new Refusal(409, 'CONFLICT', summarize(message, problems), { problems });
}

export function preconditionFailed(message: string): Refusal {
  return new Refusal(412, 'PRECONDITION_FAILED', message);
}

export function tooLarge(message: string): Refusal {
  return new Refusal(413, 'PAYLOAD_TOO_LARGE', message);
}

export function unavailable(message: string, retryAfterSeconds = 1): Refusal {
  return new Refusal(503, 'SERVICE_UNAVAILABLE', message, { retryAfterSeconds });
}

export function queryTimeout(limits: Limits): Refusal {
  const limit = describeLimit(limits, 'querySeconds');
  return new Refusal(400, 'QUERY_TIMEOUT', `The query ran for more seconds than ${limit}`);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
