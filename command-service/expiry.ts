import { z } from 'zod';
import { invalid } from '../contracts/errors.js';

/** An instant in a body, as UTC. One without a zone is UTC already. */
export const instant = z.iso
  .datetime({ offset: true, local: true, error: 'must be a time such as 2030-01-31T12:00:00Z' })
  .transform((text) => new Date(/Z$|[+-]\d\d:\d\d$/.test(text) ? text : `${text}Z`).toISOString());

export function requireFuture(expiresAt: string | null, now: string): void {
  if (expiresAt === null || Date.parse(expiresAt) > Date.parse(now)) return;
  throw invalid([{ field: 'expires_at', message: 'must be in the future' }]);
}
