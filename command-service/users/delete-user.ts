import { conflict } from '../../contracts/errors.js';
import type { Event } from '../../contracts/events/event.js';
import { UserDeleted } from '../../contracts/identity/events.js';
import type { User } from '../../contracts/identity/users.js';
import { lookUp, type Deciding, type DecisionContext } from '../command.js';
import { followDeleteActions } from '../records/cascade.js';
import { checkIntegrity, fieldNames } from '../records/integrity.js';
import { referrerClaim, referrersOf } from '../records/references.js';
import { RowDraft } from '../records/row-draft.js';
import { requireAnotherAdmin } from './deciders.js';

/** Foreign keys to `auth_user` act as they do when a row is deleted. */
export function* deleteUser(context: DecisionContext, user: User): Deciding<Event[]> {
  const { catalog } = context;
  requireAnotherAdmin(catalog, user);
  const values = { id: user.id };
  const referring = referrersOf(catalog, 'auth_user').map((referrer) => ({
    ...referrer,
    claim: referrerClaim(referrer, values) ?? '',
  }));
  yield* lookUp({ claims: referring.map(({ claim }) => claim) });

  const draft = new RowDraft(context);
  yield* followDeleteActions(draft, [{ target: 'auth_user', values }]);
  yield* checkIntegrity(draft);
  const problems = referring
    .filter(({ claim }) => draft.rows.holders(claim).length > 0)
    .map(({ table, key }) => ({ message: `rows of '${table.name}' (${fieldNames(table, key.fields)}) refer to them` }));
  if (problems.length > 0) throw conflict('This user can be deactivated, but not deleted', problems);
  return [...draft.events, UserDeleted.of({ user: user.id })];
}
