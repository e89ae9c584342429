import { randomUUID } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Authorizer } from '../../contracts/access/access.js';
import type { Provider } from '../../contracts/catalog/entries.js';
import { TABLES } from '../../contracts/catalog/entries.js';
import { tablesBuiltBy } from '../../contracts/catalog/table-count.js';
import { conflict, tooLarge, unauthorized } from '../../contracts/errors.js';
import { SYSTEM_ACTOR, type CommitDraft } from '../../contracts/events/commit.js';
import type { Event } from '../../contracts/events/event.js';
import { typeOf } from '../../contracts/events/registry.js';
import { accessToSomeEdges } from '../../contracts/graphs/edge-access.js';
import { principalFor, type Principal } from '../../contracts/identity/principal.js';
import { describeLimit, type Limits } from '../../contracts/limits.js';
import { isRowEvent } from '../../contracts/records/events.js';
import type { Journal } from '../../event-log/journal.js';
import { tooManyEvents, type Deciding, type Decision, type Need } from '../command.js';
import type { Step } from '../write-model/step.js';
import { requestName } from '../write-model/tables.js';
import type { WriteModel } from '../write-model/write-model.js';
import type { Receipt, Waiting } from './submission.js';

export interface BatchServices {
  tenant: string;
  limits: Limits;
  providers: readonly Provider[];
  authorizer: Authorizer;
  journal: Journal;
}

/** It counts only once the log has confirmed the state that it was reached on. */
export type Verdict = { waiting: Waiting } & (
  { receipt: Receipt } | { receipt: Receipt; draft: CommitDraft } | { error: unknown }
);

/** A command that has run up to its first need for rows. */
interface Started {
  waiting: Waiting;
  actor: string;
  principal?: Principal;
  /** Its idempotency key. Set only once the caller has been let in. */
  request?: string;
  decider?: Deciding<Decision<unknown>>;
  progress: IteratorResult<Need, Decision<unknown>> | Failure;
}

interface Failure {
  error: unknown;
}

const MAX_COMMANDS = 500;
/** A batch takes no further command once it has this many events, or its commands ask for this many claims. */
const ENOUGH_WORK = 5000;
/** These read past what is still in memory, so any other command would miss the latest writes. */
const ONLY_IF_EXCLUSIVE: ReadonlySet<Need['kind']> = new Set(['scan', 'commit', 'keys']);

/** Decides waiting commands in order, each seeing those before it. A rejected command leaves no trace. */
export class Batch {
  readonly step: Step;
  private readonly drafts: CommitDraft[] = [];
  private readonly time: string;
  private readonly startPosition: number;
  private events = 0;

  constructor(
    private readonly services: BatchServices,
    private readonly model: WriteModel,
  ) {
    this.step = model.begin(services.limits.commitEvents + ENOUGH_WORK);
    this.startPosition = model.position;
    const now = new Date().toISOString();
    this.time = now > model.tip.time ? now : model.tip.time;
  }

  /** Gives a verdict for each of the first few commands. */
  async decide(queue: readonly Waiting[]): Promise<Verdict[]> {
    const started = await this.startSome(queue);
    const lookups = started.map(({ progress }) => needOf(progress)).filter((need) => need?.kind === 'lookup');
    const requests = started.map(({ request }) => request).filter((request) => request !== undefined);
    const allowance = { left: this.services.limits.loadedBytes };
    await (this.step.loaded.load(lookups, requests, allowance) ?? this.model.save(nextTurn()));
    if (allowance.left < 0) {
      // Only a command that is too much by itself is refused, so the first goes on alone.
      started.splice(1);
      await this.step.loaded.load([], requests);
    }

    const verdicts: Verdict[] = [];
    const { catalog } = this.step;
    for (const command of started) {
      verdicts.push(await this.finish(command));
      // The commands after it were started against a catalog that is now out of date.
      if (this.step.catalog !== catalog || this.events >= ENOUGH_WORK) break;
    }
    return verdicts;
  }

  private async startSome(queue: readonly Waiting[]): Promise<Started[]> {
    const started: Started[] = [];
    let work = 0;
    for (const waiting of queue) {
      if (waiting.command.exclusive && started.length > 0) break;
      const command = await this.start(waiting);
      started.push(command);
      const need = needOf(command.progress);
      if (need?.kind === 'lookup') work += (need.claims?.length ?? 0) + (need.holders?.length ?? 0);
      const decidedFromCatalog = !need && !('error' in command.progress);
      if (waiting.command.exclusive || decidedFromCatalog || work >= ENOUGH_WORK || started.length >= MAX_COMMANDS)
        break;
    }
    return started;
  }

  private async start(waiting: Waiting): Promise<Started> {
    const { tenant, authorizer, limits, providers } = this.services;
    const { catalog, rows } = this.step;
    const started: Started = { waiting, actor: waiting.actor ?? SYSTEM_ACTOR, progress: { error: undefined } };
    try {
      const principal = waiting.credential && principalFor(catalog, waiting.credential);
      if (principal) {
        if (waiting.adminOnly) await authorizer.requireAdmin({ tenant, catalog, principal }, 'manage');
        started.principal = principal;
        started.actor = principal.id;
      }
      if (waiting.idempotency) started.request = requestName(started.actor, waiting.idempotency.key);
      const context = { catalog, principal, time: this.time, limits, providers, rows, newUuid: randomUUID };
      const result = waiting.command.decide(context);
      if ('events' in result) started.progress = { done: true, value: result };
      else started.progress = (started.decider = result).next();
    } catch (error) {
      started.progress = { error };
    }
    while (needOf(started.progress)?.kind === 'access') await this.resume(started);
    return started;
  }

  private async finish(started: Started): Promise<Verdict> {
    const { waiting, request } = started;
    const firstPosition = request === undefined ? undefined : this.step.positionOf(request);
    if (firstPosition !== undefined) return this.repeat(waiting, firstPosition);
    while (needOf(started.progress)) await this.resume(started);
    const { progress } = started;
    if ('error' in progress) return { waiting, error: progress.error };
    return this.accept(started, progress.value as Decision<unknown>);
  }

  /** A fault while loading fails the whole batch. A fault in the decider, or a refusal, fails only its command. */
  private async resume(started: Started): Promise<void> {
    const need = needOf(started.progress);
    if (!need || !started.decider) return;
    if (ONLY_IF_EXCLUSIVE.has(need.kind) && !started.waiting.command.exclusive) {
      started.progress = { error: new Error(`A command that is not exclusive asked for a ${need.kind}`) };
      return;
    }
    const { loaded, catalog } = this.step;
    const { tenant, journal, authorizer, limits } = this.services;
    let answer: unknown;
    const allowance = { left: limits.loadedBytes };
    if (need.kind === 'lookup') await loaded.load([need], [], allowance);
    else if (need.kind === 'scan') answer = await loaded.scan(need, allowance);
    else if (need.kind === 'commit') answer = await journal.commitAt(tenant, need.position);
    else if (need.kind === 'keys') answer = await journal.sealer.keyIds(tenant, need.subjects);
    try {
      if (allowance.left < 0)
        throw tooLarge(`The rows that this concerns have more bytes than ${describeLimit(limits, 'loadedBytes')}`);
      if (need.kind === 'access') {
        const { principal } = started;
        if (!principal) throw unauthorized('Authentication credentials were not provided');
        const { edgesOf } = need.table;
        const table = edgesOf === undefined ? need.table : catalog.require(TABLES, edgesOf);
        const access = await authorizer.tableAccess({ tenant, catalog, principal }, table);
        answer = edgesOf === undefined ? access : accessToSomeEdges(access);
      }
      started.progress = started.decider.next(answer);
    } catch (error) {
      started.progress = { error };
    }
  }

  private accept({ waiting, actor }: Started, decision: Decision<unknown>): Verdict {
    const { events, outcome = null } = decision;
    const { step, time } = this;
    const { requestId, idempotency } = waiting;
    const head = this.startPosition + this.drafts.length;
    if (events.length === 0 && !idempotency) {
      return { waiting, receipt: { decision, position: head, catalog: step.catalog } };
    }
    const error = this.whyNotAppendable(events);
    if (error) return { waiting, error };

    const position = head + 1;
    const draft = {
      position,
      time,
      actor,
      requestId,
      events,
      idempotency: idempotency && { key: idempotency.key, fingerprint: idempotency.fingerprint, outcome },
    };
    for (const event of events) step.applyEvent(event, draft);
    step.remember(draft);
    this.drafts.push(draft);
    this.events += events.length;
    return { waiting, draft, receipt: { decision, position, catalog: step.catalog } };
  }

  private whyNotAppendable(events: readonly Event[]): Error | undefined {
    const { limits } = this.services;
    if (events.length > limits.commitEvents) return tooManyEvents(limits);
    if (events.length > limits.commitTables && tablesBuiltBy(events) > limits.commitTables) {
      return tooLarge(`This would create or change more tables at once than ${describeLimit(limits, 'commitTables')}`);
    }
    // Row events come from one well-tested place, and are too many to check one by one.
    for (const event of events) {
      if (isRowEvent(event)) continue;
      const { type, v, ...data } = event;
      const { error } = typeOf(event).data.safeParse(data);
      if (error) return new Error(`A decider made a malformed ${type} v${v}: ${error.message}`);
    }
    return undefined;
  }

  private async repeat(waiting: Waiting, position: number): Promise<Verdict> {
    const { tenant, journal } = this.services;
    const first =
      this.drafts.find((draft) => draft.position === position) ?? (await journal.commitAt(tenant, position));
    if (first.idempotency?.fingerprint !== waiting.idempotency?.fingerprint) {
      return { waiting, error: conflict('This Idempotency-Key was already used for a different request') };
    }
    const decision = { events: first.events, outcome: first.idempotency?.outcome };
    return { waiting, receipt: { decision, position, catalog: this.step.catalog } };
  }
}

function needOf(progress: Started['progress']): Need | undefined {
  return 'error' in progress || progress.done ? undefined : progress.value;
}
