import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { readIfPresent, signalProcess } from '../../cli/embedded/processes.js';
import { createUser } from '../support/access.js';
import { adminOf, Api, appAt, createApp, ok, positionOf } from '../support/api.js';
import { startOutsideCerbos } from '../support/cerbos.js';
import { relationOf, sql } from '../support/sql.js';
import { startVarve } from '../support/varve-process.js';
import { findViolations } from './checker.js';
import { seededBelow } from './dice.js';
import { startLink } from './link.js';
import { CHORES, IMPORTED_ROWS, openAccounts, TABLES, Workload } from './workload.js';

const FAULTS = Number(process.env.FAULTS ?? 22);
const SEED = Number(process.env.SEED ?? 1);

function childrenOf(pid: number) {
  return (readIfPresent(`/proc/${pid}/task/${pid}/children`) ?? '').split(' ').filter(Boolean).map(Number);
}

test(
  `${FAULTS} faults with seed ${SEED} lose, double and break nothing`,
  { timeout: 300_000 + FAULTS * 15_000 },
  async () => {
    const cerbos = await startOutsideCerbos();
    const toCerbos = await startLink(() => ({ path: cerbos.url.replace('unix:', '') }));
    const env = {
      ...cerbos.env,
      VARVE_CERBOS_URL: toCerbos.address,
      // A small limit makes each import take several commits.
      VARVE_MAX_COMMIT_EVENTS: String(IMPORTED_ROWS / 3),
    };
    let varve = await startVarve({ env });
    const toVarve = await startLink(() => ({ host: '127.0.0.1', port: Number(new URL(varve.url).port) }));
    const operator = await adminOf(varve);
    const [app, user, admin] = [
      await createApp(operator, TABLES),
      await createUser(operator),
      await createUser(operator, { is_superuser: true }),
    ];
    const since = await openAccounts(app);

    const below = seededBelow(SEED);
    const url = `http://${toVarve.address}`;
    const endpoint = { url, slug: app.slug, user: user.api.headers, admin: admin.api.headers };
    const restart = async (children: boolean) => {
      await varve.kill({ children });
      varve = await startVarve({ dataDir: varve.dataDir, env });
    };
    const outage = () => (below(20) === 0 ? 6000 : 100 + below(1200));
    const pause = async (pids: number[]) => {
      for (const pid of pids) signalProcess(pid, 'SIGSTOP');
      await sleep(outage());
      for (const pid of pids) signalProcess(pid, 'SIGCONT');
    };
    const kill = (pids: number[]) => pids.forEach((pid) => signalProcess(pid, 'SIGKILL'));
    // It may be starting again after an earlier fault, and a stale id may be anyone's.
    const childOf = async (parent: number, pid: () => number) => {
      await expect.poll(() => childrenOf(parent).includes(pid())).toBe(true);
      return [pid(), ...childrenOf(pid())];
    };
    const postgresProcesses = () => childOf(varve.pid, () => varve.childPid('postgres'));
    const cerbosProcesses = () => childOf(process.pid, () => cerbos.pid() ?? 0);
    const connectionsCut = { varve: 0, cerbos: 0 };
    const cutOff = `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name LIKE 'varve-%'`;
    const faults = [
      () => restart(false),
      () =>
        cerbosProcesses()
          .then(kill)
          .then(() => restart(true)),
      () => pause([varve.pid]),
      async () => (connectionsCut.varve += await toVarve.cut(outage())),
      async () => kill(await postgresProcesses()),
      async () => kill((await postgresProcesses()).slice(-1)),
      async () => pause(await postgresProcesses()),
      // It may be down already.
      () => sql(varve.postgresUrl, cutOff).catch(() => undefined),
      async () => kill(await cerbosProcesses()),
      async () => pause(await cerbosProcesses()),
      async () => (connectionsCut.cerbos += await toCerbos.cut(outage())),
    ];

    const workload = new Workload(endpoint, seededBelow(SEED + 1));
    const hits = Object.fromEntries(CHORES.map((chore) => [chore, 0]));
    for (let done = 0, left: typeof faults = []; done < FAULTS; done++) {
      const chore = CHORES[done % CHORES.length];
      await sleep(200 + below(1000));
      workload.chore = chore;
      await sleep(20 + below(chore === 'import' ? 300 : 1000));
      workload.chore = undefined;
      for (const hit of workload.underWay) hits[hit]++;
      if (left.length === 0) left = [...faults];
      await left.splice(below(left.length), 1)[0]!();
    }
    const history = await workload.stop();
    const statuses = history.attempts.map(({ table, status }) => `${table} ${status}`);
    const counts = Object.fromEntries(
      [...new Set(statuses)].sort().map((kind) => [kind, statuses.filter((other) => other === kind).length]),
    );
    console.log({ answers: counts, reads: history.totalsRead.length, faultsDuring: hits, connectionsCut });
    expect(Math.min(...Object.values({ ...hits, ...connectionsCut }))).toBeGreaterThan(0);
    expect(Object.keys(counts)).toEqual(
      expect.arrayContaining(['transfers 200', 'transfers 412', 'names 201', 'names 409', 'imported 200']),
    );

    const root = new Api(varve.url, endpoint.admin);
    const status = async () => (await root.get('/api/projections/')).body;
    await expect.poll(status, { timeout: 120_000 }).toMatchObject({ rebuilds: [] });
    await expect.poll(async () => (await status()).data?.[0].lag, { timeout: 120_000 }).toBe(0);
    // Found now, since a verification makes a newer copy of it for a while.
    const transfers = await relationOf(varve.postgresUrl, 2, 'rows');
    expect(await findViolations(root, appAt(root, app.slug), history, since)).toEqual([]);

    // The checker must be able to fail: lose an acknowledged write, and make money out of nothing.
    const accounts = await ok(appAt(root, app.slug).rows('accounts').post('', { balance: 1 }));
    await sql(varve.postgresUrl, `DELETE FROM ${transfers} WHERE _row = 1`);
    expect(await findViolations(root, appAt(root, app.slug), history, positionOf(accounts))).toEqual([
      expect.stringMatching(/was answered 20\d, but has 0 rows in transfers/),
      expect.stringMatching(/history has a total of 1201 at position \d+/),
      expect.stringMatching(/the total as of position \d+ is 1201/),
      expect.stringContaining('differ from a replay'),
    ]);
  },
);
