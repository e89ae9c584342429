import { TABLES } from '../../contracts/catalog/entries.js';
import { conflict } from '../../contracts/errors.js';
import { submitStep, type Asker } from '../asker.js';
import type { Command, Deciding, DecisionContext } from '../command.js';
import type { CommandServices } from '../route.js';
import { NO_COUNTERS, type RowState } from '../write-model/row-state.js';
import type { Receipt } from '../writer/submission.js';

/**
 * Runs a decider that appends nothing, with each of its needs as a short command of its own. So other writes go on
 * while it reads a large table, and what it sees is not one moment. It may scan, and look up claims.
 */
export async function decidePiecemeal<Result>(
  services: CommandServices,
  asker: Asker,
  decide: (context: DecisionContext, position: number) => Deciding<Result>,
): Promise<Result> {
  const ask = <Answer>(question: Command<Answer>['decide']): Promise<Receipt<Answer>> =>
    submitStep(services, asker, { exclusive: true, decide: question }, { adminOnly: true });
  const start = await ask((context) => ({ events: [], outcome: context }));
  const holders = new Map<string, readonly number[]>();
  const rows: RowState = {
    holders: (claim) => holders.get(claim) ?? [],
    counters: () => NO_COUNTERS,
    row: () => {
      throw new Error('A piecemeal decision keeps no rows');
    },
  };

  const decider = decide({ ...start.decision.outcome, rows }, start.position);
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
    step = decider.next(answer.decision.outcome);
  }
  return step.value;
}
