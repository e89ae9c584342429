import { conflict } from '../../contracts/errors.js';
import type { Event } from '../../contracts/events/event.js';
import type { Values } from '../../contracts/records/row.js';
import type { BuiltInTarget } from '../../contracts/schema/table-schema.js';
import { lookUp, type Deciding, type DecisionContext } from '../command.js';
import { followDeleteActions } from './cascade.js';
import { checkIntegrity, fieldNames } from './integrity.js';
import { referrerClaim, referrersOf } from './references.js';
import { RowDraft } from './row-draft.js';

/** The row events that follow from deleting users or objects, given by their keys. `refusal` begins the 409. */
export function* followBuiltInDelete(
  context: DecisionContext,
  target: BuiltInTarget,
  gone: readonly Values[],
  refusal: string,
): Deciding<Event[]> {
  const referring = referrersOf(context.catalog, target).map((referrer) => ({
    ...referrer,
    claims: gone.flatMap((values) => referrerClaim(referrer, values) ?? []),
  }));
  yield* lookUp({ claims: referring.flatMap(({ claims }) => claims) });

  const draft = new RowDraft(context);
  yield* followDeleteActions(
    draft,
    gone.map((values) => ({ target, values })),
  );
  yield* checkIntegrity(draft);
  const problems = referring
    .filter(({ claims }) => claims.some((claim) => draft.rows.holders(claim).length > 0))
    .map(({ table, key }) => ({ message: `rows of '${table.name}' (${fieldNames(table, key.fields)}) refer to them` }));
  if (problems.length > 0) throw conflict(refusal, problems);
  return draft.events;
}
