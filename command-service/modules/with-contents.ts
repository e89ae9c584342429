import { Refusal } from '../../contracts/errors.js';
import type { Staged } from '../../platform/files/file-store.js';
import type { Answer } from '../../platform/http/route.js';
import { submitStep, type Asker } from '../asker.js';
import type { Command } from '../command.js';
import type { Commands } from '../route.js';

/**
 * Executes a command whose events name files. Contents must be kept before the commit and are never removed, so the
 * command is rehearsed first, and only what it would accept is kept.
 */
export async function executeWithContents<Outcome>(
  asker: Asker,
  { services, execute }: Commands,
  commandFor: (rehearsed?: Outcome) => Command<Outcome>,
  contentsOf: (rehearsed: Outcome) => Staged[],
): Promise<Answer> {
  const command = commandFor();
  let rehearsed: Outcome;
  try {
    rehearsed = (await submitStep(services, asker, withoutEvents(command))).decision.outcome;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    // A repeat may be refused for what its first request did. The writer then gives the first answer instead.
    return execute({
      ...command,
      decide: () => {
        throw error;
      },
    });
  }
  await services.files.keepAll(asker.tenant, contentsOf(rehearsed));
  return execute(commandFor(rehearsed));
}

function withoutEvents<Outcome>(command: Command<Outcome>): Command<Outcome> {
  return {
    ...command,
    *decide(context) {
      const decided = command.decide(context);
      return { events: [], outcome: ('events' in decided ? decided : yield* decided).outcome };
    },
  };
}
