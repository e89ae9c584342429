import { setTimeout as sleep } from 'node:timers/promises';
import { badRequest, notFound, unavailable } from '../contracts/errors.js';
import { principalFor } from '../contracts/identity/principal.js';
import { validated } from '../platform/http/input.js';
import type { Answer, Call, Endpoint } from '../platform/http/route.js';
import { isMissingObject } from '../storage/postgres/checkpoints.js';
import type { Progress } from '../storage/postgres/progress.js';
import { signedIn, type OpenRoute, type QueryRoute, type QueryServices, type Reader, type Visitor } from './query.js';
import { ReadStates, type ReadState } from './read-states.js';
import { QUERY_ROUTES } from './routes.js';

const RETRY_MS = 20;
const LATER_WAIT_MS = 1000;

export class QueryService {
  readonly endpoints: readonly Endpoint[];
  private readonly states: ReadStates;
  private headsAtStart: ReadonlyMap<string, number> = new Map();

  constructor(
    private readonly services: QueryServices,
    private readonly progress: Progress,
  ) {
    this.states = new ReadStates(services.database);
    this.endpoints = QUERY_ROUTES.map((route) => ({
      ...route,
      service: 'query',
      handle: (call) => this.answer(route, call),
    }));
  }

  /** Holds each tenant's reads back until its read models have reached these positions. */
  awaitCatchUp(heads: ReadonlyMap<string, number>): void {
    this.headsAtStart = heads;
  }

  private async answer(route: QueryRoute | OpenRoute, call: Call): Promise<Answer> {
    const { tenant } = call;
    const deadline = Date.now() + this.services.settings.VARVE_PROJECTION_WAIT_MS;
    // A crash of PostgreSQL can set the read models back a little, and nobody may see them until they have caught up.
    const wanted = Math.max(minimumPosition(call), this.progress.highest(tenant), this.headsAtStart.get(tenant) ?? 0);
    for (let attempt = 0; ; attempt++) {
      let state: ReadState | undefined;
      try {
        state = await this.states.current(tenant);
        if (state && (state.position >= wanted || 'whileBehind' in route))
          return await this.answerAt(state, route, { ...call });
        if (!state && (await this.services.journal.log.head(tenant)) === 0) throw notFound(`Site '${tenant}'`);
      } catch (error) {
        if (!isMissingObject(error)) throw error;
        this.states.forget(tenant);
        state = undefined;
      }
      if (Date.now() > deadline) {
        throw unavailable(
          state
            ? `The read models are at position ${state.position}, and have not reached ${wanted} yet`
            : 'A read model is missing. It is being rebuilt, or `varve rebuild` will do that.',
        );
      }
      if (attempt > 0) await sleep(RETRY_MS);
    }
  }

  private async answerAt(state: ReadState, route: QueryRoute | OpenRoute, call: Call): Promise<Answer> {
    this.progress.report(call.tenant, state.position);
    const visitor = this.visitorAt(state, call);
    if (route.access === 'public' || route.access === 'optional') return route.answer(validated(route, call), visitor);
    const reader = signedIn(visitor);
    if (route.access === 'admin') await reader.authorizer.requireAdmin(reader, 'read');
    return route.answer(validated(route, call), reader);
  }

  /** Spelled out, because spreading two objects into one is slow enough to show in a profile. */
  private visitorAt({ catalog, layout, position }: ReadState, call: Call): Visitor {
    const { settings, database, authorizer, journal, files, mongo, postgresUrl, stopping } = this.services;
    const { tenant, credential } = call;
    return {
      settings,
      database,
      authorizer,
      journal,
      files,
      mongo,
      postgresUrl,
      stopping,
      catalog,
      layout,
      position,
      tenant,
      principal: credential && principalFor(catalog, credential),
      later: (next) => this.later(call, next),
    };
  }

  private async later(call: Call, position: number): Promise<Reader | undefined> {
    await this.progress.waitFor(call.tenant, position, LATER_WAIT_MS);
    const state = await this.states.current(call.tenant);
    return state && call.credential && signedIn(this.visitorAt(state, call));
  }
}

function minimumPosition({ request }: Call): number {
  const header = request.headers['varve-min-position'];
  if (header === undefined) return 0;
  if (!/^\d{1,15}$/.test(String(header))) throw badRequest('Varve-Min-Position must be a whole number');
  return Number(header);
}
