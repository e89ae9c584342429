import { z } from 'zod';
import { badRequest } from '../../contracts/errors.js';
import { isJsonObject, type Json } from '../../contracts/json/json.js';

// Rows are only checked for their outline here. Their table's schema checks the rest.
export const anyJson = z.custom<Json>((value) => value !== undefined, 'is required').meta({});
export const oneRow = z.custom<Json>(isJsonObject, 'must be a JSON object').meta({ type: 'object' });
export const manyRows = z
  .custom<Json[]>(Array.isArray, 'must be a JSON array')
  .meta({ type: 'array', items: { type: 'object' } });
export const oneOrManyRows = z
  .custom<Json>((value) => isJsonObject(value) || Array.isArray(value), 'must be a JSON object or an array of them')
  .meta({ type: ['object', 'array'], items: { type: 'object' } });

/** Ignoring it would let a caller believe in a check that was never made. */
export function refuseIfMatch(ifMatch: string | undefined): void {
  if (ifMatch === undefined) return;
  throw badRequest("If-Match applies to one row. For several, use a transaction with 'if_match' on each operation.");
}
