import type { Commit } from '../api/types.js';
import { counted, inWords } from '../ui/words.js';

export function authorOf({ actor, actor_username }: Pick<Commit, 'actor' | 'actor_username'>): string {
  return actor_username ?? actor;
}

/** From a commit's first events, which may be all that was asked for. */
export function summaryOf({ events, event_count }: Commit): string {
  const event = events.find(({ type }) => type.startsWith('Row')) ?? events[0];
  const what = inWords(event?.type ?? 'Nothing');
  if (event_count > 1) return `${what}, and ${counted(event_count - 1, 'more event')}`;
  return Array.isArray(event?.changed) ? `${what}: ${event.changed.join(', ')}` : what;
}
