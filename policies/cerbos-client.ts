import { setTimeout as sleep } from 'node:timers/promises';
import {
  NotOK,
  PlanExpressionValue,
  PlanKind,
  Status,
  type PlanExpressionOperand,
  type Principal,
  type RequestOptions,
  type ResourcePolicyBody,
  type Value,
} from '@cerbos/core';
import { GRPC } from '@cerbos/grpc';
import { LRUCache } from 'lru-cache';
import type { Logger } from 'pino';
import { messageOf, unavailable } from '../contracts/errors.js';

export interface CerbosConnection {
  url: string;
  adminUser: string;
  adminPassword: string;
}

export interface Question {
  id: string;
  attr: Record<string, Value>;
  actions: readonly string[];
}

const NO_MATCH = 'NO_MATCH';
const CALL_TIMEOUT_MS = 5000;
const LOAD_TIMEOUT_MS = 5000;
const WRITE_ATTEMPTS = 8;
const LOAD_POLL_MS = 5;
/** Time for other nodes to move on. One that has not will only install its version again. */
const RETIRE_AFTER_MS = 30_000;
const MOST_IDS_IN_DELETE = 20;

/** Asks Cerbos about one policy at a time, and installs the policy whenever Cerbos turns out not to have it. */
export class CerbosClient {
  private readonly grpc: GRPC;
  private readonly installing = new Map<string, Promise<void>>();
  /** Questions that follow a timeout fail at once, or each waiting write would hold up its tenant as long again. */
  private readonly stalled = new LRUCache<string, true>({ max: 1000, ttl: 1000 });
  private readonly retirements = new Map<string, NodeJS.Timeout>();

  constructor(
    { url, adminUser, adminPassword }: CerbosConnection,
    private readonly logger: Logger,
  ) {
    this.grpc = new GRPC(url.replace(/^(grpc|http)s?:\/\/|\/$/g, ''), {
      tls: /^(grpc|http)s:/.test(url),
      adminCredentials: { username: adminUser, password: adminPassword },
      channelOptions: { 'grpc.initial_reconnect_backoff_ms': 100, 'grpc.max_reconnect_backoff_ms': 500 },
    });
  }

  /** The actions that are allowed. Cerbos takes 50 at most. */
  check(policy: ResourcePolicyBody, principal: Principal, question: Question): Promise<Set<string>> {
    return this.ask(policy, () => this.tryCheck(policy, principal, question));
  }

  /** The condition under which the action is allowed. */
  plan(policy: ResourcePolicyBody, principal: Principal, action: string): Promise<PlanExpressionOperand> {
    return this.ask(policy, async () => {
      const resource = { kind: policy.resource, policyVersion: policy.version };
      const plan = await this.grpc.planResources(
        { principal, resource, actions: [action], includeMetadata: true },
        deadline(),
      );
      if (plan.kind === PlanKind.CONDITIONAL) return plan.condition;
      if (plan.metadata?.conditionString === NO_MATCH) return undefined;
      return new PlanExpressionValue(plan.kind === PlanKind.ALWAYS_ALLOWED);
    });
  }

  /** Resolves once the policy is in force. */
  install(policy: ResourcePolicyBody): Promise<void> {
    const id = idOf(policy);
    let installed = this.installing.get(id);
    if (!installed) {
      installed = this.load(policy).finally(() => this.installing.delete(id));
      this.installing.set(id, installed);
    }
    return installed;
  }

  /** Removes every other version of the policy. */
  async retireOthers(policy: ResourcePolicyBody): Promise<void> {
    const { ids } = await this.grpc.listPolicies({ nameRegexp: `^${policy.resource}$` }, deadline());
    const stale = ids.filter((id) => id !== idOf(policy));
    while (stale.length > 0) {
      const some = stale.splice(0, MOST_IDS_IN_DELETE);
      await this.write(() => this.grpc.deletePolicies({ ids: some }, deadline()));
    }
  }

  async requireHealthy(): Promise<void> {
    await this.grpc.checkHealth({}, deadline()).catch(() => {
      throw cannotAnswer();
    });
  }

  close(): void {
    for (const timer of this.retirements.values()) clearTimeout(timer);
    this.grpc.close();
  }

  private async ask<Answer>(policy: ResourcePolicyBody, attempt: () => Promise<Answer | undefined>): Promise<Answer> {
    if (this.stalled.has(policy.resource)) throw cannotAnswer();
    const start = Date.now();
    try {
      for (let misses = 1; ; misses++) {
        const answer = await attempt();
        if (answer !== undefined) return answer;
        if (Date.now() - start > LOAD_TIMEOUT_MS) throw new Error(`Cerbos lost the policy ${idOf(policy)}`);
        // Cerbos applies a write by removing the policy and then adding it, so one miss may be another node's write.
        // Writing at once in turn would make others miss.
        await (misses % 2 === 1 ? sleep(LOAD_POLL_MS) : this.install(policy));
      }
    } catch (error) {
      const expected = error instanceof NotOK && error.code === Status.UNAVAILABLE;
      this.logger[expected ? 'warn' : 'error']({ cause: messageOf(error) }, 'Cerbos did not answer');
      if (Date.now() - start > CALL_TIMEOUT_MS / 2) this.stalled.set(policy.resource, true);
      throw cannotAnswer();
    }
  }

  private async tryCheck(
    { resource: kind, version: policyVersion }: ResourcePolicyBody,
    principal: Principal,
    { id, attr, actions }: Question,
  ): Promise<Set<string> | undefined> {
    const resource = { kind, policyVersion, id, attr };
    const request = { principal, resource, actions: [...actions], includeMetadata: true };
    const result = await this.grpc.checkResource(request, deadline());
    const isMissing = Object.values(result.metadata?.actions ?? {}).some((effect) => effect.matchedPolicy === NO_MATCH);
    return isMissing ? undefined : new Set(result.allowedActions());
  }

  private async load(policy: ResourcePolicyBody): Promise<void> {
    await this.write(() => this.grpc.addOrUpdatePolicies({ policies: [{ resourcePolicy: policy }] }, deadline()));
    // Cerbos answers a write before it applies it.
    const giveUpAt = Date.now() + LOAD_TIMEOUT_MS;
    const probe = { id: 'probe', attr: {}, actions: ['probe'] };
    while (!(await this.tryCheck(policy, { id: 'probe', roles: ['probe'] }, probe))) {
      if (Date.now() > giveUpAt) {
        // Left in the store, a policy that does not load would keep Cerbos from starting.
        await this.write(() => this.grpc.deletePolicy(idOf(policy), deadline()));
        throw new Error(`Cerbos did not load the policy ${idOf(policy)}`);
      }
      await sleep(LOAD_POLL_MS);
    }
    this.scheduleRetirement(policy);
  }

  /** Cerbos's SQLite store fails one of two writes that overlap. */
  private async write(send: () => Promise<unknown>): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      try {
        await send();
        return;
      } catch (error) {
        if (attempt === WRITE_ATTEMPTS || !(error instanceof NotOK) || error.code !== Status.INTERNAL) throw error;
        await sleep(Math.random() * LOAD_POLL_MS * 2 ** attempt);
      }
    }
  }

  private scheduleRetirement(policy: ResourcePolicyBody): void {
    clearTimeout(this.retirements.get(policy.resource));
    const timer = setTimeout(() => {
      this.retirements.delete(policy.resource);
      this.retireOthers(policy).catch((error: unknown) => {
        this.logger.warn({ cause: messageOf(error) }, 'Old policies could not be removed from Cerbos');
      });
    }, RETIRE_AFTER_MS);
    this.retirements.set(policy.resource, timer.unref());
  }
}

function idOf({ resource, version }: ResourcePolicyBody): string {
  return `resource.${resource}.v${version}`;
}

function cannotAnswer(): Error {
  return unavailable('Cerbos, which decides on access, cannot answer at the moment');
}

function deadline(): RequestOptions {
  return { signal: AbortSignal.timeout(CALL_TIMEOUT_MS) };
}
