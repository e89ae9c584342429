import type { Catalog } from '../../contracts/catalog/catalog.js';
import { conflict, Refusal, unavailable } from '../../contracts/errors.js';
import type { Sealed } from '../../contracts/events/event.js';
import { describeLimit, type Limits } from '../../contracts/limits.js';
import { isLive } from '../../contracts/modules/definitions.js';
import { FUNCTIONS, type AppFunction } from '../../contracts/modules/functions.js';
import {
  InvocationFinished,
  InvocationRequested,
  INVOCATIONS,
  InvocationStarted,
  type FinalState,
  type Invocation,
} from '../../contracts/modules/invocations.js';
import type { CatalogDraft } from '../catalog-draft.js';

const MOST_ATTEMPTS = 3;
/** Time to record the result, after the webhook's own. */
const GRACE_SECONDS = 30;

function whyNotRunnable({ slug, mode, isActive, authType, credential }: AppFunction): Refusal | undefined {
  if (mode !== 'proxy') {
    const message = `Running code is not implemented: '${slug}' has the execution_mode '${mode}', and only 'proxy' runs`;
    return new Refusal(501, 'NOT_IMPLEMENTED', message);
  }
  if (!isActive) return conflict(`Function '${slug}' is not active`);
  if (authType !== null && credential === null)
    return conflict(`Function '${slug}' needs the credential of its auth_config`);
  return undefined;
}

export function secondsFor({ config: { timeout } }: AppFunction, limits: Limits): number {
  return typeof timeout === 'number' && timeout > 0
    ? Math.min(timeout, limits.functionSeconds)
    : limits.functionSeconds;
}

export function requestInvocation(
  draft: CatalogDraft,
  definition: AppFunction,
  request: { task: string; queued: boolean; payload: Sealed },
): Invocation {
  const refusal = whyNotRunnable(definition);
  if (refusal) throw refusal;
  const { catalog, context } = draft;
  const number = catalog.all(INVOCATIONS).reduce((highest, other) => Math.max(highest, other.number), 0) + 1;
  const slot = freeSlot(catalog, context.limits);
  const user = context.principal?.id ?? null;
  draft.record(
    InvocationRequested.of({ app: definition.app, function: definition.id, slot, number, user, ...request }),
  );
  return draft.catalog.require(INVOCATIONS, slot);
}

function freeSlot(catalog: Catalog, limits: Limits): number {
  const kept = catalog.all(INVOCATIONS);
  if (kept.length < limits.invocations) return catalog.nextId(INVOCATIONS);
  const finished = kept.filter(({ finishedAt }) => finishedAt !== null);
  if (finished.length === 0)
    throw unavailable(`More invocations are waiting than ${describeLimit(limits, 'invocations')}`, 5);
  return finished.reduce((oldest, other) => (other.number < oldest.number ? other : oldest)).id;
}

/** A runner is `{place}/{start}`. Only one process runs at a place, so an earlier start's attempt is surely dead. */
export function isUnattended({ finishedAt, attempts }: Invocation, runner: string, now: string): boolean {
  const last = attempts.at(-1);
  if (finishedAt !== null || !last) return finishedAt === null;
  return last.until < now || (last.runner !== runner && last.runner.split('/')[0] === runner.split('/')[0]);
}

/** Whether the runner is now to call the webhook. An invocation that cannot go on is finished instead. */
export function claimInvocation(draft: CatalogDraft, task: string, runner: string): boolean {
  const { catalog, context } = draft;
  const invocation = catalog.named(INVOCATIONS, task);
  if (!invocation || !isUnattended(invocation, runner, context.time)) return false;
  const definition = catalog.get(FUNCTIONS, invocation.function);
  if (!definition || !isLive(catalog, definition) || whyNotRunnable(definition)) {
    finishInvocation(draft, task, 'REVOKED', 'The function was deleted or disabled before its turn came');
    return false;
  }
  if (invocation.attempts.length >= (invocation.queued ? MOST_ATTEMPTS : 1)) {
    finishInvocation(draft, task, 'FAILURE', 'The server stopped during the call, which the webhook may have received');
    return false;
  }
  const seconds = secondsFor(definition, context.limits) + GRACE_SECONDS;
  const until = new Date(Date.parse(context.time) + seconds * 1000).toISOString();
  draft.record(InvocationStarted.of({ app: invocation.app, slot: invocation.id, task, runner, until }));
  return true;
}

export function finishInvocation(
  draft: CatalogDraft,
  task: string,
  state: FinalState,
  note: string,
  payload: Sealed | null = null,
): void {
  const invocation = draft.catalog.named(INVOCATIONS, task);
  if (invocation?.finishedAt !== null) return;
  draft.record(InvocationFinished.of({ app: invocation.app, slot: invocation.id, task, state, note, payload }));
}
