import { isUtf8 } from 'node:buffer';
import { z } from 'zod';
import { badRequest, invalid, messageOf, type Problem } from '../../contracts/errors.js';
import { nestsDeeperThan, parseJson, type Json } from '../../contracts/json/json.js';
import { whyUnstorable } from '../../contracts/json/storable.js';
import { describeLimit, type Limits } from '../../contracts/limits.js';
import type { Call, RouteSpec } from './route.js';

const NO_PARAMETERS = z.strictObject({});

/** A query parameter that is `true` or `false`, in any case. */
export const flag = z
  .stringbool({ truthy: ['true', '1'], falsy: ['false', '0'], error: 'must be true or false' })
  .meta({ type: 'boolean' });

/** A query parameter that is an ISO date or time, in milliseconds. One without a zone is UTC. */
export const instant = z
  .union([z.iso.date(), z.iso.datetime({ offset: true, local: true })], 'must be an ISO date or time')
  .transform((given) => Date.parse(/T[\d:.]+$/.test(given) ? `${given}Z` : given));

/** `what` names the text in a message: `The body`. */
export function readJson(text: string, what: string, limits: Limits): Json {
  if (nestsDeeperThan(text, limits.jsonDepth)) {
    throw badRequest(`${what} is nested more deeply than ${describeLimit(limits, 'jsonDepth')}`);
  }
  try {
    return parseJson(text);
  } catch (error) {
    throw badRequest(`${what} is not valid JSON: ${messageOf(error)}`);
  }
}

export function readJsonBody(bytes: Buffer, limits: Limits, what = 'The body'): Json | undefined {
  if (bytes.length === 0) return undefined;
  if (!isUtf8(bytes)) throw badRequest(`${what} is not valid UTF-8`);
  const text = bytes.toString();
  return readJson(text.startsWith('\ufeff') ? text.slice(1) : text, what, limits);
}

/** Gives the JSON back, or refuses it if some store could not hold it. */
export function storable(json: Json, what: string): Json {
  const reason = whyUnstorable(json);
  if (reason) throw badRequest(`${what} ${reason}`);
  return json;
}

/** Replaces the call's body and query with what the route's schemas make of them. */
export function validated(route: RouteSpec, call: Call): Call {
  if (route.query !== 'open' && (route.query || call.search.size > 0)) {
    call.query = parseWith(route.query ?? NO_PARAMETERS, Object.fromEntries(call.search), 'parameter');
  }
  if (route.body && route.body !== 'stream') {
    if (!route.carriesRows) storable((call.body ?? null) as Json, 'The body');
    call.body = parseWith(route.body, call.body, 'key');
  }
  return call;
}

export function parseWith<T>(schema: z.ZodType<T>, input: unknown, noun: 'parameter' | 'key'): T {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  throw invalid(
    result.error.issues.flatMap((issue): Problem[] => {
      if (issue.code === 'unrecognized_keys') {
        return issue.keys.map((key) => ({ field: [...issue.path, key].join('.'), message: `unknown ${noun}` }));
      }
      const message = /received undefined$/.test(issue.message) ? 'is required' : issue.message;
      return [issue.path.length > 0 ? { field: issue.path.join('.'), message } : { message: `the body ${message}` }];
    }),
  );
}
