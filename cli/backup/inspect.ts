import { createHash, type Hash } from 'node:crypto';
import { SubjectsErased } from '../../contracts/erasure/events.js';
import { upcast } from '../../contracts/events/registry.js';
import { BrokenChain, Chain } from '../../event-log/chain.js';
import type { Content } from '../../platform/files/file-store.js';
import { DamagedBackup, keyCheck, readRecords, type BackupRecord } from './format.js';

/** What a restore takes of one tenant. */
export interface TenantPlan {
  slug: string;
  /** In the backup. */
  head: number;
  /** The last position to restore. */
  until: number;
  /** The keys that any erasure in the backup destroys, one after `until` included. */
  erasedKeys: Set<string>;
}

/** Reads the whole backup and checks all that it holds, before anything is written. `until` is a position or a time. */
export async function inspectBackup(
  path: string,
  masterKey: Buffer,
  until: number | Date | undefined,
): Promise<TenantPlan[]> {
  const tenants: TenantCheck[] = [];
  for await (const record of readRecords(path)) {
    if (record.tag === 'varve-backup') {
      if (record.content.key_check === keyCheck(masterKey)) continue;
      throw new Error('The master key is not the one that this backup was made with. Set VARVE_MASTER_KEY to that.');
    }
    const current = tenants.at(-1);
    if (record.tag === 'tenant') tenants.push(new TenantCheck(record.content.slug, record.content.head, until));
    else if (current) current.take(record);
    else throw new DamagedBackup('it has content before its first tenant');
  }
  return tenants.map((tenant) => tenant.finish());
}

class TenantCheck {
  private readonly plan: TenantPlan;
  private readonly chain: Chain;
  private file: { wanted: Content; digest: Hash } | undefined;

  constructor(
    slug: string,
    head: number,
    private readonly until: number | Date | undefined,
  ) {
    this.plan = { slug, head, until: 0, erasedKeys: new Set() };
    this.chain = new Chain(slug);
  }

  take(record: BackupRecord): void {
    if (record.tag === 'bytes') {
      if (!this.file) throw new DamagedBackup('it has bytes that belong to no file');
      this.file.digest.update(record.content);
      return;
    }
    this.closeFile();
    if (record.tag === 'file') this.file = { wanted: record.content, digest: createHash('sha256') };
    if (record.tag !== 'commit') return;
    try {
      const { position, time, events } = this.chain.extend(record.content);
      for (const event of events.map(upcast)) {
        if (SubjectsErased.is(event)) for (const key of event.keys) this.plan.erasedKeys.add(key);
      }
      const { until = Infinity } = this;
      if (typeof until === 'number' ? position <= until : new Date(time) <= until) this.plan.until = position;
    } catch (error) {
      throw error instanceof BrokenChain ? new DamagedBackup(`in '${this.plan.slug}': ${error.message}`) : error;
    }
  }

  finish(): TenantPlan {
    this.closeFile();
    if (this.chain.tip.position !== this.plan.head)
      throw new DamagedBackup(`'${this.plan.slug}' lacks its last commits`);
    return this.plan;
  }

  private closeFile(): void {
    const { file } = this;
    this.file = undefined;
    if (file && file.digest.digest('hex') !== file.wanted.hash)
      throw new DamagedBackup(`the file ${file.wanted.hash} was altered`);
  }
}
