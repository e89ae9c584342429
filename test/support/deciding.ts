// Runs deciders as the pure functions that they are: given these events, when this command, then exactly those.
import type { Deciding, Decision, DecisionContext } from '../../command-service/command.js';
import { NO_COUNTERS, RowChanges } from '../../command-service/write-model/row-state.js';
import { ROW_ACTIONS, type TableAccess } from '../../contracts/access/access.js';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { TABLES } from '../../contracts/catalog/entries.js';
import { ALWAYS } from '../../contracts/filters/filter.js';
import { DEFAULT_LIMITS } from '../../contracts/limits.js';
import type { RowEvent } from '../../contracts/records/events.js';

const NOW = '2026-01-02T03:04:05.678Z';

export function accessWith(rows = {}, fields = {}): TableAccess {
  const all = Object.fromEntries(ROW_ACTIONS.map((action) => [action, ALWAYS]));
  return {
    rows: { ...all, ...rows } as TableAccess['rows'],
    readableWhen: new Map(),
    writableWhen: new Map(),
    ...fields,
  };
}

export function contextOf(catalog: Catalog, given: RowEvent[] = [], limits = {}): DecisionContext {
  const rows = new RowChanges({
    row: () => {
      throw new Error('There is no such row');
    },
    holders: () => [],
    counters: () => NO_COUNTERS,
  });
  for (const event of given) rows.apply(catalog.require(TABLES, event.table), event);
  let uuids = 0;
  return {
    catalog,
    rows,
    principal: undefined,
    time: NOW,
    limits: { ...DEFAULT_LIMITS, ...limits },
    providers: ['flat_table', 'jsonb'],
    newUuid: () => `00000000-0000-4000-8000-${String(++uuids).padStart(12, '0')}`,
  };
}

/** Every given row is in memory already, so only the need for access takes an answer. */
export function decided<Outcome>(decider: Deciding<Decision<Outcome>>, access = accessWith()): Decision<Outcome> {
  let step = decider.next();
  while (!step.done) step = decider.next(step.value.kind === 'access' ? access : undefined);
  return step.value;
}
