import { unavailable } from '../contracts/errors.js';
import { DEFAULT_TENANT } from '../contracts/identity/users.js';
import type { CerbosAuthorizer } from '../policies/authorizer.js';
import { isMissingObject } from '../storage/postgres/checkpoints.js';
import { LIVE } from '../storage/postgres/read-control.js';
import type { ServiceName } from './services.js';
import type { Stores } from './stores.js';

/** Throws the reason why this process cannot do its job. It can without Kafka, and all but a part without MongoDB. */
export async function checkReadiness(
  only: ServiceName | undefined,
  stores: Stores,
  authorizer: CerbosAuthorizer,
): Promise<void> {
  await Promise.all([
    stores.durable.run({ text: 'SELECT 1' }),
    only !== 'query' && stores.journal.log.head(DEFAULT_TENANT),
    only !== 'projection' && authorizer.requireHealthy(),
    only === 'query' && requireReadModels(stores),
  ]);
}

async function requireReadModels({ durable }: Stores): Promise<void> {
  const checkpoint = await LIVE.read(durable, DEFAULT_TENANT).catch((error: unknown) => {
    if (!isMissingObject(error)) throw error;
    return undefined;
  });
  if (!checkpoint) throw unavailable('No projection worker has built the read models yet');
}
