import { messageOf } from '../contracts/errors.js';
import { GENESIS_HASH } from '../contracts/events/commit.js';
import { hashOf, parseEnvelope, type Envelope } from './commit-codec.js';
import type { EventLog, StoredCommit } from './event-log.js';
import { READ_BATCH } from './journal.js';

export interface Link {
  position: number;
  hash: string;
}

export class BrokenChain extends Error {
  constructor(
    readonly position: number,
    problem: string,
  ) {
    super(`Commit ${position} ${problem}`);
  }
}

/** Follows one tenant's commits from the first, and throws at the first that was altered, removed or reordered. */
export class Chain {
  tip: Link = { position: 0, hash: GENESIS_HASH };

  constructor(private readonly tenant: string) {}

  extend(commit: StoredCommit): Envelope {
    const position = this.tip.position + 1;
    if (commit.position !== position) throw new BrokenChain(position, 'was removed');
    if (hashOf(commit.body) !== commit.hash) throw new BrokenChain(position, 'was altered: it does not have its hash');
    const envelope = readEnvelope(commit);
    if (envelope.tenant !== this.tenant) throw new BrokenChain(position, 'belongs to another tenant');
    if (envelope.position !== position) {
      throw new BrokenChain(position, `was removed or reordered: commit ${envelope.position} is in its place`);
    }
    if (envelope.previous_hash !== this.tip.hash) {
      throw new BrokenChain(Math.max(1, position - 1), 'was altered: the chain does not go on from its hash');
    }
    this.tip = { position, hash: commit.hash };
    return envelope;
  }
}

function readEnvelope(commit: StoredCommit): Envelope {
  try {
    return parseEnvelope(commit);
  } catch (error) {
    throw new BrokenChain(commit.position, `cannot be read: ${messageOf(error)}`);
  }
}

/** Every commit up to `head`, each checked against those before it. */
export async function* checkedCommits(log: EventLog, tenant: string, head: number): AsyncGenerator<StoredCommit> {
  const chain = new Chain(tenant);
  while (chain.tip.position < head) {
    const { position } = chain.tip;
    const commits = await log.read(tenant, position, {
      ...READ_BATCH,
      commits: Math.min(READ_BATCH.commits, head - position),
    });
    if (commits.length === 0) throw new BrokenChain(position + 1, 'was removed');
    for (const commit of commits) {
      chain.extend(commit);
      yield commit;
    }
  }
}

/** Gives the tip. A link that was noted earlier also reveals a log that was cut short, or rewritten with new hashes. */
export async function verifyChain(log: EventLog, tenant: string, reached: number, noted?: Link): Promise<Link> {
  let tip: Link = { position: 0, hash: GENESIS_HASH };
  const head = Math.max(await log.head(tenant), reached, noted?.position ?? 0);
  for await (const { position, hash } of checkedCommits(log, tenant, head)) {
    if (position === noted?.position && hash !== noted.hash) {
      throw new BrokenChain(position, 'does not have the hash that was noted: the log was rewritten here or earlier');
    }
    tip = { position, hash };
  }
  return tip;
}
