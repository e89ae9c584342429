import { randomUUID } from 'node:crypto';
import pLimit from 'p-limit';
import { Refusal } from '../../contracts/errors.js';
import type { Event } from '../../contracts/events/event.js';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { submitStep, type Asker } from '../asker.js';
import { catalogCommand } from '../catalog-draft.js';
import type { CommandServices } from '../route.js';

/** A job holds its archives in memory, so only a few run at once. */
export const inTurn = pLimit(2);

export interface StartedJob {
  uuid: string;
  startedAt: string;
}

export function startJob(): StartedJob {
  return { uuid: randomUUID(), startedAt: new Date().toISOString() };
}

export function reasonFor(error: unknown): string {
  return error instanceof Refusal ? error.message : 'Something went wrong in Varve. Its log has the cause.';
}

/** Appends the event that ends a job, and gives its position once the job can be read. */
export async function recordJob(
  services: CommandServices,
  asker: Asker,
  ended: (catalog: Catalog, user: string | null) => Event | undefined,
): Promise<number> {
  const command = catalogCommand((draft) => {
    const event = ended(draft.catalog, draft.context.principal?.id ?? null);
    if (event) draft.record(event);
    return {};
  });
  const { position } = await submitStep(services, asker, command, { adminOnly: true });
  await services.projected(asker.tenant, position);
  return position;
}
