import { readAsOf } from '../../contracts/undo/as-of.js';
import { parseEnvelope } from '../../event-log/commit-codec.js';
import type { EventLog } from '../../event-log/event-log.js';

/** Times never decrease along the log, so the last commit at or before one is found by bisection. */
export async function positionInLog(log: EventLog, tenant: string, asOf: string): Promise<number> {
  const head = await log.head(tenant);
  const moment = readAsOf(asOf, head);
  if (typeof moment === 'number') return moment;
  let [atOrBefore, after] = [0, head + 1];
  while (after - atOrBefore > 1) {
    const middle = Math.floor((atOrBefore + after) / 2);
    const [commit] = await log.read(tenant, middle - 1, { commits: 1, bytes: 1 });
    if (!commit) throw new Error(`The log lacks commit ${middle}`);
    if (Date.parse(parseEnvelope(commit).time) <= Date.parse(moment)) atOrBefore = middle;
    else after = middle;
  }
  return atOrBefore;
}
