import { TABLES } from '../../contracts/catalog/entries.js';
import { conflict } from '../../contracts/errors.js';
import type { Call } from '../../platform/http/route.js';
import type { Command, Deciding, DecisionContext } from '../command.js';
import type { CommandServices } from '../route.js';
import { NO_COUNTERS, type RowState } from '../write-model/row-state.js';

/**
 * Runs a decider that appends nothing, with each of its needs as a short command of its own. So other writes go on
 * while it reads a large table, and what it sees is not one moment. It may scan, and look up claims.
 */
export async function rehearse<Result>(
  { submit }: CommandServices,
  { tenant, credential, request }: Pick<Call, 'tenant' | 'credential' | 'request'>,
  decide: (context: DecisionContext) => Deciding<Result>,
): Promise<Result> {
  const ask = async <Answer>(question: Command<Answer>['decide']): Promise<Answer> => {
    const command = { exclusive: true, decide: question, respond: () => ({}) };
    return (await submit(tenant, { command, credential, adminOnly: true, requestId: request.id })).decision.outcome;
  };
  const start = await ask((context) => ({ events: [], outcome: context }));
  const holders = new Map<string, readonly number[]>();
  const rows: RowState = {
    holders: (claim) => holders.get(claim) ?? [],
    counters: () => NO_COUNTERS,
    row: () => {
      throw new Error('A rehearsal keeps no rows');
    },
  };

  const decider = decide({ ...start, rows });
  let step = decider.next();
  while (!step.done) {
    const need = step.value;
    const answer = await ask(function* (context) {
      if (need.kind === 'scan' && context.catalog.get(TABLES, need.table.id)?.shape !== need.table.shape) {
        throw conflict(`Table '${need.table.name}' was changed during the dry run`);
      }
      const outcome = yield need;
      holders.clear();
      if (need.kind === 'lookup')
        for (const claim of need.claims ?? []) holders.set(claim, context.rows.holders(claim));
      return { events: [], outcome };
    });
    step = decider.next(answer);
  }
  return step.value;
}
