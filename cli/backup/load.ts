import { READ_BATCH } from '../../event-log/journal.js';
import type { EventLog, StoredCommit } from '../../event-log/event-log.js';
import type { FileStore } from '../../platform/files/file-store.js';
import type { KeyStore, WrappedKey } from '../../platform/keys/key-store.js';
import { readRecords } from './format.js';
import type { TenantPlan } from './inspect.js';

type Plans = ReadonlyMap<string, TenantPlan>;

const KEYS_AT_ONCE = 5000;

/** These go in before the commits, which a running server would start to project at once. */
export async function loadKeysAndFiles(path: string, plans: Plans, keys: KeyStore, files: FileStore): Promise<void> {
  const records = readRecords(path);
  let plan: TenantPlan | undefined;
  let waiting: WrappedKey[] = [];
  const addKeys = async (): Promise<void> => {
    if (plan && waiting.length > 0) await keys.add(plan.slug, waiting);
    waiting = [];
  };
  async function* bytesOf(size: number): AsyncGenerator<Buffer> {
    for (let left = size; left > 0;) {
      const next = await records.next();
      if (next.done || next.value.tag !== 'bytes') throw new Error('The backup changed while it was being restored');
      left -= next.value.content.length;
      yield next.value.content;
    }
  }

  for await (const { tag, content } of records) {
    if (tag === 'tenant' || waiting.length >= KEYS_AT_ONCE) await addKeys();
    if (tag === 'tenant') plan = plans.get(content.slug);
    if (!plan) continue;
    if (tag === 'key' && !plan.erasedKeys.has(content.id)) waiting.push(content);
    if (tag === 'file') await files.put(plan.slug, bytesOf(content.size));
  }
  await addKeys();
}

/** Goes on after the commits that an unfinished restore of the same backup has written. */
export async function loadCommits(
  path: string,
  plans: Plans,
  log: EventLog,
  report: (state: string) => void,
): Promise<void> {
  let plan: TenantPlan | undefined;
  let [head, bytes] = [0, 0];
  let waiting: StoredCommit[] = [];
  for await (const { tag, content } of readRecords(path)) {
    if (tag === 'tenant') {
      plan = plans.get(content.slug);
      head = plan ? await log.head(plan.slug) : 0;
    }
    if (tag !== 'commit' || !plan || content.position < head || content.position > plan.until) continue;
    if (content.position === head) {
      const [written] = await log.read(plan.slug, head - 1, { commits: 1, bytes: 1 });
      if (written?.hash === content.hash) continue;
      throw new Error(`The log of '${plan.slug}' in the target is not the start of this backup's.`);
    }
    bytes += content.body.length;
    if (waiting.push(content) < READ_BATCH.commits && bytes < READ_BATCH.bytes && content.position < plan.until)
      continue;
    await log.append(plan.slug, head, waiting);
    report(`${plan.slug}: commit ${content.position} of ${plan.until}`);
    [head, bytes, waiting] = [content.position, 0, []];
  }
}
