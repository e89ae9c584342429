// The catalog keeps a tenant's latest invocations in numbered slots, which are used again, so that it stays bounded.
// Parameters and results stay in the log, and an entry has the positions at which to find them.
import { z } from 'zod';
import { put, type Catalog, type Kind } from '../catalog/catalog.js';
import { born, revise } from '../catalog/events.js';
import { defineEvent, sealedSchema, type Event, type Sealed } from '../events/event.js';
import { USERS, userSubject } from '../identity/users.js';
import { parseJson, type Json } from '../json/json.js';
import type { Sealer } from '../sealer.js';
import { idSchema, presentDates } from './definitions.js';
import { FUNCTIONS } from './functions.js';

const FINAL_STATES = ['SUCCESS', 'FAILURE', 'REVOKED'] as const;
export const TASK_STATES = ['PENDING', 'STARTED', 'RETRY', ...FINAL_STATES] as const;
export type FinalState = (typeof FINAL_STATES)[number];

export interface Invocation {
  /** The slot. */
  id: number;
  /** What callers know as its id. */
  number: number;
  task: string;
  app: number;
  function: number;
  slug: string;
  user: string | null;
  queued: boolean;
  state: (typeof TASK_STATES)[number];
  attempts: { time: string; runner: string; until: string }[];
  requestedAt: number;
  finishedAt: number | null;
  /** One line on how it ended. It holds nothing that the webhook sent. */
  note: string | null;
  createdAt: string;
  updatedAt: string;
}

export const INVOCATIONS: Kind<Invocation> = { name: 'invocation', names: ({ task, number }) => [task, `${number}`] };

const identity = { app: idSchema, slot: idSchema, task: z.string() };

export const InvocationRequested = defineEvent({
  type: 'InvocationRequested',
  data: z.strictObject({
    ...identity,
    number: idSchema,
    function: idSchema,
    user: z.string().nullable(),
    queued: z.boolean(),
    payload: sealedSchema,
  }),
  changes: ({ slot, number, task, app, function: id, user, queued }, catalog, moment) => [
    put(INVOCATIONS, {
      ...{ id: slot, number, task, app, function: id, slug: catalog.require(FUNCTIONS, id).slug, user, queued },
      ...{ state: 'PENDING', attempts: [], requestedAt: moment.position, finishedAt: null, note: null },
      ...born(moment),
    }),
  ],
});

/** `runner` has the invocation to itself until the time `until`. */
export const InvocationStarted = defineEvent({
  type: 'InvocationStarted',
  data: z.strictObject({ ...identity, runner: z.string(), until: z.string() }),
  changes: ({ slot, runner, until }, catalog, moment) => {
    const attempts = [...catalog.require(INVOCATIONS, slot).attempts, { time: moment.time, runner, until }];
    return [revise(catalog, INVOCATIONS, slot, { state: attempts.length > 1 ? 'RETRY' : 'STARTED', attempts }, moment)];
  },
});

export const InvocationFinished = defineEvent({
  type: 'InvocationFinished',
  data: z.strictObject({
    ...identity,
    state: z.enum(FINAL_STATES),
    note: z.string(),
    payload: sealedSchema.nullable(),
  }),
  changes: ({ slot, state, note }, catalog, moment) => [
    revise(catalog, INVOCATIONS, slot, { state, note, finishedAt: moment.position }, moment),
  ],
});

export const INVOCATION_EVENTS = [InvocationRequested, InvocationStarted, InvocationFinished];

/** Parameters and results are sealed under the caller's key, so erasing a user erases them. */
export function payloadSubject(user: string | null): string {
  return user === null ? 'invocations' : userSubject(user);
}

export interface PayloadSource {
  sealer: Sealer;
  commitAt(tenant: string, position: number): Promise<{ events: readonly Event[] }>;
}

/** The parameters at `requestedAt`, or the result at `finishedAt`. Undefined if there is none, or it was erased. */
export async function payloadAt(
  log: PayloadSource,
  tenant: string,
  position: number | null,
): Promise<Json | undefined> {
  if (position === null) return undefined;
  const boxes = (await log.commitAt(tenant, position)).events.flatMap((event): Sealed | [] =>
    InvocationRequested.is(event) || InvocationFinished.is(event) ? (event.payload ?? []) : [],
  );
  const [text] = await log.sealer.open(tenant, boxes);
  return text === undefined ? undefined : parseJson(text);
}

export function hasFailed({ state }: Invocation): boolean {
  return state === 'FAILURE' || state === 'REVOKED';
}

export function presentTask(invocation: Invocation, result: Json = null): object {
  const finished = invocation.finishedAt !== null;
  return {
    task_id: invocation.task,
    status: invocation.state,
    result: finished ? { result, success: !hasFailed(invocation) } : null,
    traceback: hasFailed(invocation) ? invocation.note : null,
    date_created: invocation.createdAt,
    date_done: finished ? invocation.updatedAt : null,
  };
}

export function logsOf(invocation: Invocation): object[] {
  const line = (timestamp: string, level: string, message: string): object => ({
    timestamp,
    level,
    logger: 'varve.functions',
    message,
  });
  const { attempts, note, updatedAt } = invocation;
  const lines = attempts.map(({ time }, index) => line(time, 'INFO', `Calling the webhook, attempt ${index + 1}`));
  return note === null ? lines : [...lines, line(updatedAt, hasFailed(invocation) ? 'ERROR' : 'INFO', note)];
}

export function presentInvocation(catalog: Catalog, invocation: Invocation, result?: Json): object {
  const definition = catalog.get(FUNCTIONS, invocation.function);
  const user = invocation.user === null ? undefined : catalog.get(USERS, invocation.user);
  return {
    id: invocation.number,
    invocation_id: invocation.number,
    function: invocation.function,
    function_name: definition?.name ?? invocation.slug,
    function_slug: definition?.slug ?? invocation.slug,
    celery_task_id: invocation.task,
    status: invocation.state,
    trigger_type: 'api',
    user_id: invocation.user,
    user_username: user?.username ?? null,
    user_email: user?.email ?? null,
    task_result: invocation.finishedAt === null ? null : presentTask(invocation, result),
    log_count: logsOf(invocation).length,
    has_error: hasFailed(invocation),
    ...presentDates(invocation),
  };
}
