// The command service takes these requests because it can check the caller even when every read model is gone.
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { appNamed, tableAt, tablesOf } from '../../contracts/catalog/entries.js';
import { invalid, unavailable } from '../../contracts/errors.js';
import { BrokenChain, verifyChain } from '../../event-log/chain.js';
import { success, type Answer, type Call } from '../../platform/http/route.js';
import { migrate } from '../../platform/postgres/migrate.js';
import {
  LIVE,
  openRebuilds,
  READ_MIGRATIONS,
  requestRebuild,
  takeComparison,
} from '../../storage/postgres/read-control.js';
import { prefersAsync } from '../execute.js';
import { commandRoute, type CommandRoute, type CommandServices } from '../route.js';
import { mongoIsRebuilt } from '../visibility.js';

const POLL_MS = 50;

const scopeSchema = z.strictObject({ app: z.string().optional(), table: z.string().optional() }).default({});

function tablesIn(catalog: Catalog, { app, table }: z.infer<typeof scopeSchema>): number[] | null {
  if (app === undefined && table !== undefined) throw invalid([{ field: 'app', message: "is needed with 'table'" }]);
  if (app === undefined) return null;
  const tables = table === undefined ? tablesOf(catalog, appNamed(catalog, app)) : [tableAt(catalog, { app, table })];
  return tables.map(({ id }) => id);
}

/** False once the caller has gone, or the server is stopping. The workers go on in either case. */
function isAwaited({ stopping }: CommandServices, { request }: Call): boolean {
  return !request.socket.destroyed && !stopping.aborted;
}

async function replayEnds(services: CommandServices, call: Call, id: string): Promise<boolean> {
  while (isAwaited(services, call)) {
    await sleep(POLL_MS);
    const open = (await openRebuilds(services.database, call.tenant)).find((rebuild) => rebuild.id === id);
    if (!open) return true;
    if (open.error !== null) throw unavailable(`The replay failed, and will be tried again: ${open.error}`);
  }
  return false;
}

const rebuild = commandRoute({
  method: 'POST',
  path: '/api/projections/rebuild',
  summary: 'Rebuild read models from the log, and answer when they are live',
  docs: { commits: false, answers: { 200: 'Success', 202: 'Success' } },
  access: 'admin',
  body: scopeSchema,
  handle: async (call, { services }) => {
    const { tenant, body, request } = call;
    const tables = tablesIn(await services.catalogOf(tenant), body);
    await migrate(services.database, READ_MIGRATIONS);
    const id = await requestRebuild(services.database, tenant, { tables });
    const isLive =
      !prefersAsync(request) &&
      (await replayEnds(services, call, id)) &&
      (await mongoIsRebuilt(services, tenant, tables, () => isAwaited(services, call)));
    if (isLive) return { body: success('The read models were rebuilt', { id }) };
    return { status: 202, body: success('The read models are being rebuilt', { id }) };
  },
});

const verify = commandRoute({
  method: 'POST',
  path: '/api/audit/verify',
  summary: "Check the log's hash chain, and compare the live read models with a replay",
  docs: { commits: false },
  access: 'admin',
  body: z
    .strictObject({
      position: z.int().positive().optional(),
      hash: z
        .string()
        .regex(/^[0-9a-f]{64}$/, 'must be 64 hexadecimal digits')
        .optional(),
      read_models: z.boolean().optional(),
    })
    .refine(
      ({ position, hash }) => (position === undefined) === (hash === undefined),
      "must have both 'position' and 'hash', or neither",
    )
    .default({}),
  handle: async (call, { services }): Promise<Answer> => {
    const { tenant, body } = call;
    const { database, journal } = services;
    await migrate(database, READ_MIGRATIONS);
    const noted = body.position && body.hash ? { position: body.position, hash: body.hash } : undefined;
    let tip;
    try {
      tip = await verifyChain(journal.log, tenant, (await LIVE.read(database, tenant))?.position ?? 0, noted);
    } catch (error) {
      if (!(error instanceof BrokenChain)) throw error;
      return { body: success(error.message, { valid: false, position: error.position, problem: error.message }) };
    }
    if (body.read_models === false) return { body: success('The log is intact', { valid: true, ...tip }) };

    const id = await requestRebuild(database, tenant, { tables: null, verify: true });
    const comparison = (await replayEnds(services, call, id)) ? await takeComparison(database, id) : undefined;
    if (!comparison) throw unavailable('The comparison was cut short');
    if ('failure' in comparison)
      throw unavailable(`The log is intact, but could not be replayed: ${comparison.failure}`);
    const { differences } = comparison;
    const valid = differences.length === 0;
    const message = `The log is intact, ${valid ? 'and the read models equal' : 'but the read models differ from'} a replay`;
    return { body: success(message, { valid, ...tip, differences }) };
  },
});

export const PROJECTION_ROUTES: CommandRoute[] = [rebuild, verify];
