import type { Resource } from '../../contracts/access/access.js';
import type { Reader } from '../query.js';

/** Those that the caller may read. */
export async function readable<Item>(
  reader: Reader,
  items: readonly Item[],
  resourceOf: (item: Item) => Resource,
): Promise<Item[]> {
  if (reader.principal.standing === 'admin') return [...items];
  const allowed: Item[] = [];
  for (const item of items) if (await mayRead(reader, resourceOf(item))) allowed.push(item);
  return allowed;
}

export async function mayRead(reader: Reader, resource: Resource): Promise<boolean> {
  return (await reader.authorizer.allowedActions(reader, resource, ['read'])).has('read');
}
