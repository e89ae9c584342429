import type { Call } from '../../platform/http/route.js';
import type { Command } from '../command.js';
import type { CommandServices } from '../route.js';

/** Decides a command and appends nothing, so that no content is kept for a request that would be refused. */
export async function rehearse<Outcome>(
  services: CommandServices,
  { tenant, credential, request }: Pick<Call, 'tenant' | 'credential' | 'request'>,
  command: Command<Outcome>,
): Promise<Outcome> {
  const rehearsal: Command<Outcome> = {
    ...command,
    *decide(context) {
      const decided = command.decide(context);
      return { events: [], outcome: ('events' in decided ? decided : yield* decided).outcome };
    },
  };
  return (await services.submit(tenant, { command: rehearsal, credential, requestId: request.id })).decision.outcome;
}
