import { ok, type Api, type TestApp } from '../support/api.js';
import { TOTAL, type History } from './workload.js';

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
  for (let position = since; position <= head; position++) {
    const [{ sum_balance }] = await read('accounts', { _aggregate: 'sum(balance)', as_of: position });
    if (sum_balance !== TOTAL) violations.push(`the total at position ${position} is ${sum_balance}`);
  }
  const verdict = await ok(admin.post('/api/audit/verify/'));
  if (!verdict.data.valid) violations.push(verdict.body.message);
  return violations;
}
