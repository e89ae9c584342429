import { notFound } from '../../contracts/errors.js';
import { findUser } from '../../contracts/identity/users.js';
import { rawSegment, success, TABLE_PATH, type Answer } from '../../platform/http/route.js';
import type { Command } from '../command.js';
import { writableTable } from '../records/operation.js';
import { commandRoute, type CommandRoute, type Commands } from '../route.js';
import { liveOrDeletedRow } from '../undo/find-row.js';
import { decideRowErasure, decideUserErasure } from './decide-erasure.js';

async function erase(
  tenant: string,
  { execute, services }: Commands,
  decide: Command<number>['decide'],
): Promise<Answer> {
  const answer = await execute<number>({
    exclusive: true,
    decide,
    respond: ({ outcome }) => ({ body: success('The personal values were erased', { erased_row_count: outcome }) }),
  });
  // The keys are destroyed as the write model takes the commit in, which this waits for.
  await services.catalogOf(tenant);
  return answer;
}

export const ERASURE_ROUTES: CommandRoute[] = [
  commandRoute({
    method: 'POST',
    path: `${TABLE_PATH}/data/:id/erase`,
    summary: 'Destroy the personal values of a row, and of the rows that are about it, for good',
    access: 'admin',
    handle: ({ tenant, params, request }, commands) =>
      erase(tenant, commands, function* (context) {
        const table = writableTable(context.catalog, params);
        return yield* decideRowErasure(context, table, yield* liveOrDeletedRow(context, table, rawSegment(request, 1)));
      }),
  }),
  commandRoute({
    method: 'POST',
    path: '/api/users/:username/erase',
    summary: "Destroy a user's profile, and the personal values of the rows that are about them, for good",
    access: 'admin',
    handle: ({ tenant, params: { username } }, commands) =>
      erase(tenant, commands, (context) => {
        const user = findUser(context.catalog, username);
        if (!user) throw notFound(`User '${username}'`);
        return decideUserErasure(context, user);
      }),
  }),
];
