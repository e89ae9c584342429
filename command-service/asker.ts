import type { Call } from '../platform/http/route.js';
import type { Command } from './command.js';
import type { CommandServices } from './route.js';
import type { Receipt } from './writer/submission.js';

/** A request whose work takes more than one command. */
export type Asker = Pick<Call, 'tenant' | 'credential' | 'request'>;

/** Decides and appends one step of that work, under the caller's rights but not under their `Idempotency-Key`. */
export function submitStep<Outcome>(
  { submit }: CommandServices,
  { tenant, credential, request }: Asker,
  step: Omit<Command<Outcome>, 'respond'>,
  { adminOnly = false } = {},
): Promise<Receipt<Outcome>> {
  return submit(tenant, { command: { ...step, respond: () => ({}) }, credential, adminOnly, requestId: request.id });
}
