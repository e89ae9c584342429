import { queryTimeout, Refusal, tooLarge, unavailable, type Problem } from '../../contracts/errors.js';
import { setOwn, type JsonObject } from '../../contracts/json/json.js';
import { describeLimit, type Limits } from '../../contracts/limits.js';
import { DatabaseUnavailable, sqlState } from '../postgres/database.js';
import type { Answer } from './route.js';

const QUERY_CANCELED = '57014';
const INSUFFICIENT_RESOURCES = '53';

/** Undefined for a fault of ours. */
export function asRefusal(error: unknown, limits: Limits): Refusal | undefined {
  if (error instanceof Refusal) return error;
  if (!(error instanceof Error)) return undefined;
  if (error instanceof DatabaseUnavailable) return unavailable('PostgreSQL is not available. Try again shortly.');
  const state = sqlState(error);
  if (state?.startsWith(INSUFFICIENT_RESOURCES)) return unavailable(`PostgreSQL is out of room: ${error.message}`, 10);
  if (state === QUERY_CANCELED) return queryTimeout(limits);
  const status = 'statusCode' in error ? Number(error.statusCode) : 500;
  if (status === 413) return tooLarge(`The body has more bytes than ${describeLimit(limits, 'bodyBytes')}`);
  return status >= 400 && status < 500 ? new Refusal(status, 'BAD_REQUEST', error.message) : undefined;
}

export function errorAnswer({ status, code, message, details }: Refusal): Answer {
  const { problems = [], body, retryAfterSeconds } = details;
  return {
    status,
    headers: retryAfterSeconds === undefined ? {} : { 'retry-after': String(retryAfterSeconds) },
    body: {
      status: 'error',
      success: false,
      status_code: status,
      code,
      message,
      detail: message,
      error: message,
      ...(problems.length > 0 && { errors: messagesByField(problems), problems }),
      ...body,
    },
  };
}

function messagesByField(problems: readonly Problem[]): JsonObject {
  const grouped = new Map<string, string[]>();
  for (const { row, field = 'non_field_errors', message } of problems) {
    const messages = grouped.get(field) ?? [];
    messages.push(row === undefined ? message : `row ${row}: ${message}`);
    grouped.set(field, messages);
  }
  const byField: JsonObject = {};
  for (const [field, messages] of grouped) setOwn(byField, field, messages);
  return byField;
}
