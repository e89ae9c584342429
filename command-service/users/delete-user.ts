import type { Event } from '../../contracts/events/event.js';
import { UserDeleted } from '../../contracts/identity/events.js';
import type { User } from '../../contracts/identity/users.js';
import type { Deciding, DecisionContext } from '../command.js';
import { followBuiltInDelete } from '../records/built-in-delete.js';
import { requireAnotherAdmin } from './deciders.js';

/** Foreign keys to `auth_user` act as they do when a row is deleted. */
export function* deleteUser(context: DecisionContext, user: User): Deciding<Event[]> {
  requireAnotherAdmin(context.catalog, user);
  const refusal = 'This user can be deactivated, but not deleted';
  const events = yield* followBuiltInDelete(context, 'auth_user', [{ id: user.id }], refusal);
  return [...events, UserDeleted.of({ user: user.id })];
}
