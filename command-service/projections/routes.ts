import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { appNamed, tableAt, tablesOf } from '../../contracts/catalog/entries.js';
import { invalid, unavailable } from '../../contracts/errors.js';
import { success } from '../../platform/http/route.js';
import { migrate } from '../../platform/postgres/migrate.js';
import { openRebuilds, READ_MIGRATIONS, requestRebuild } from '../../storage/postgres/read-control.js';
import { commandRoute, type CommandRoute } from '../route.js';

const POLL_MS = 50;

const scopeSchema = z.strictObject({ app: z.string().optional(), table: z.string().optional() }).default({});

function tablesIn(catalog: Catalog, { app, table }: z.infer<typeof scopeSchema>): number[] | null {
  if (app === undefined && table !== undefined) throw invalid([{ field: 'app', message: "is needed with 'table'" }]);
  if (app === undefined) return null;
  const tables = table === undefined ? tablesOf(catalog, appNamed(catalog, app)) : [tableAt(catalog, { app, table })];
  return tables.map(({ id }) => id);
}

// The command service takes this request because it can check the caller even when every read model is gone.
export const PROJECTION_ROUTES: CommandRoute[] = [
  commandRoute({
    method: 'POST',
    path: '/api/projections/rebuild',
    summary: 'Rebuild read models from the log, and answer when they are live',
    access: 'admin',
    body: scopeSchema,
    handle: async ({ tenant, body, request }, { services: { database, catalogOf, stopping } }) => {
      const tables = tablesIn(await catalogOf(tenant), body);
      await migrate(database, READ_MIGRATIONS);
      const id = await requestRebuild(database, tenant, tables);
      const waits = !/\brespond-async\b/i.test(String(request.headers.prefer));
      while (waits && !request.socket.destroyed && !stopping.aborted) {
        await sleep(POLL_MS);
        const open = (await openRebuilds(database, tenant)).find((rebuild) => rebuild.id === id);
        if (!open) return { body: success('The read models were rebuilt', { id, tables }) };
        if (open.error !== null) throw unavailable(`The rebuild failed, and will be tried again: ${open.error}`);
      }
      return { status: 202, body: success('The read models are being rebuilt', { id, tables }) };
    },
  }),
];
