import { ok, type Api, type TestApp } from '../support/api.js';
import { TOTAL, type History } from './workload.js';

/** Each scans the whole history, so a long run reads at positions spread over the log. */
const MOST_PAST_READS = 2000;

/** Every way in which the server's state disagrees with what its clients were told. */
export async function findViolations(
  admin: Api,
  app: TestApp,
  { attempts, totalsRead, surprises }: History,
  since: number,
) {
  const violations = surprises.map((text) => `an unexpected answer: ${text}`);
  const { head } = (await ok(admin.get('/api/projections/'))).body;
  const read = async (table: string, query: Record<string, unknown>) =>
    (
      await ok(
        app
          .rows(table)
          .with({ 'varve-min-position': String(head) })
          .get('', query),
      )
    ).data;

  for (const table of ['transfers', 'names', 'imported']) {
    const stored = new Map<string, number>();
    for (let page = 1; stored.size === (page - 1) * 5000; page++) {
      for (const { request, count } of await read(table, {
        _aggregate: 'count(*)',
        _group_by: 'request',
        page,
        page_size: 5000,
      }))
        stored.set(request, count);
    }
    for (const { request, status, rows } of attempts.filter((attempt) => attempt.table === table)) {
      const found = stored.get(request) ?? 0;
      if (found !== (status < 300 ? rows : 0))
        violations.push(`${request} was answered ${status}, but has ${found} rows in ${table}`);
      stored.delete(request);
    }
    for (const request of stored.keys()) violations.push(`${request} is in ${table}, but was never sent`);
  }

  for (const { name } of await read('names', { _aggregate: 'count(*)', _group_by: 'name', _having: 'count__gt=1' }))
    violations.push(`${name} is held twice`);
  for (const total of new Set(totalsRead)) if (total !== TOTAL) violations.push(`a read saw a total of ${total}`);
  for (const [position, total] of await totalsByPosition(app, await read('accounts', {}))) {
    if (total !== TOTAL) violations.push(`history has a total of ${total} at position ${position}`);
  }
  for (let position = head; position >= since; position -= Math.ceil((head - since + 1) / MOST_PAST_READS)) {
    const [{ sum_balance }] = await read('accounts', { _aggregate: 'sum(balance)', as_of: position });
    if (sum_balance !== TOTAL) violations.push(`the total as of position ${position} is ${sum_balance}`);
  }
  const verdict = await ok(admin.post('/api/audit/verify/'));
  if (!verdict.data.valid) violations.push(verdict.body.message);
  return violations;
}

/** The total after each commit that changed an account. At any other position it is the one before. */
async function totalsByPosition(app: TestApp, accounts: { id: number }[]) {
  const gains = new Map<number, number>();
  for (const { id } of accounts) {
    for (let page = 1, balance = 0, more = true; more; page++) {
      const { data, body } = await ok(app.rows('accounts').get(`${id}/history/`, { page, page_size: 5000 }));
      for (const { position, after } of data) {
        gains.set(position, (gains.get(position) ?? 0) + after.balance - balance);
        balance = after.balance;
      }
      more = page * 5000 < body.total;
    }
  }
  let total = 0;
  return [...gains].sort(([one], [other]) => one - other).map(([position, gain]) => [position, (total += gain)]);
}
