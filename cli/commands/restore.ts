import { readAsOf } from '../../contracts/undo/as-of.js';
import { readSettings } from '../../platform/settings.js';
import { inspectBackup, type TenantPlan } from '../backup/inspect.js';
import { loadCommits, loadKeysAndFiles } from '../backup/load.js';
import { existingMasterKey, withStores } from '../backup/offline-stores.js';
import { isRestoreUnfinished, markRestore } from '../backup/unfinished-restore.js';
import { withProgress } from '../progress.js';
import type { Stores } from '../stores.js';

export interface RestoreOptions {
  site?: string;
  until?: string;
}

export async function restore(path: string, options: RestoreOptions): Promise<void> {
  const settings = readSettings();
  const until = readUntil(options);
  const found = await withProgress('Checking the backup', () =>
    inspectBackup(path, existingMasterKey(settings), until),
  );
  const plans = choose(found, options, until);
  await withStores(settings, async (stores, files) => {
    await requireRoom(stores, plans, options);
    await markRestore(stores.durable, 'begun');
    await withProgress('Restoring', async (report) => {
      await loadKeysAndFiles(path, plans, stores.keys, files);
      await loadCommits(path, plans, stores.journal.log, report);
    });
    await markRestore(stores.durable, 'finished');
  });
  for (const { slug, until: position, head } of plans.values())
    console.log(`Restored '${slug}' to position ${position} of ${head}.`);
  console.log("'varve serve', under the same master key, builds the read models from the log.");
}

function readUntil({ until, site }: RestoreOptions): number | Date | undefined {
  if (until === undefined) return undefined;
  let moment;
  try {
    moment = readAsOf(until, Infinity);
  } catch (cause) {
    throw new Error('--until must be a time such as 2024-01-31T08:30:00Z, or with --site a position.', { cause });
  }
  if (typeof moment === 'string') return new Date(moment);
  if (site === undefined)
    throw new Error('Each tenant has positions of its own, so --until with a position needs --site.');
  return moment;
}

function choose(
  found: readonly TenantPlan[],
  { site }: RestoreOptions,
  until: number | Date | undefined,
): Map<string, TenantPlan> {
  const named = found.filter(({ slug }) => slug === (site ?? slug));
  const [first] = named;
  if (!first)
    throw new Error(`The backup has no site '${site ?? ''}'. It has: ${found.map(({ slug }) => slug).join(', ')}.`);
  if (typeof until === 'number' && until > first.head) {
    throw new Error(`--until is in the future: the backup of '${first.slug}' ends at position ${first.head}.`);
  }
  const chosen = named.filter((plan) => plan.until > 0);
  if (chosen.length === 0) throw new Error('--until is before the first commit, so there is nothing to restore.');
  return new Map(chosen.map((plan) => [plan.slug, plan]));
}

async function requireRoom(
  { durable, journal }: Stores,
  plans: ReadonlyMap<string, TenantPlan>,
  { site }: RestoreOptions,
): Promise<void> {
  const resuming = await isRestoreUnfinished(durable);
  const taken = [...(await journal.log.heads())].find(
    ([slug, head]) => slug === (site ?? slug) && !(resuming && head <= (plans.get(slug)?.until ?? 0)),
  );
  if (taken) throw new Error(`A restore needs an empty target, but this one has the site '${taken[0]}'.`);
}
