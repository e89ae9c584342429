import { once } from 'node:events';
import { existsSync, rmSync, statSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { commandLineOf } from '../../cli/embedded/processes.js';
import { adminOf, appAt, createApp, ok } from '../support/api.js';
import { startOutsideCerbos } from '../support/cerbos.js';
import { rowsOf } from '../support/files.js';
import { runCli, startVarve, temporaryFolder, type Varve } from '../support/varve-process.js';

const THINGS = { things: { fields: [{ name: 'name' }] } };
const childrenOf = (server: Varve) => [server.childPid('postgres'), server.childPid('cerbos')];
const running = (pids: number[]) => pids.filter((pid) => commandLineOf(pid).includes('varve-'));

describe('one data folder, at a path too long for a socket, through its life', () => {
  const dataDir = join(temporaryFolder(), 'a long path, with 100% odd characters é'.repeat(3), 'data');
  const start = () => startVarve({ dataDir, env: { VARVE_ADMIN_PASSWORD: undefined } });
  const scratchOf = ({ postgresUrl }: Varve) => dirname(dirname(new URL(postgresUrl).searchParams.get('host')!));
  const names: string[] = [];
  let server: Varve;
  let adminPassword: string;
  let slug: string;

  async function writeAndReadAll(name: string) {
    const app = appAt(await adminOf({ ...server, adminPassword }), slug);
    await ok(app.rows('things').post('', { name }));
    names.push(name);
    expect((await rowsOf(app, 'things')).map((row) => row.name)).toEqual(names);
  }

  test('the first start prints a password, and closes its secrets and sockets to other users', async () => {
    server = await start();
    ({ adminPassword } = server);
    ({ slug } = await createApp(await adminOf(server), THINGS));
    await writeAndReadAll('first');
    const modeOf = (name) => (statSync(join(dataDir, name)).mode & 0o777).toString(8);
    expect(['.', 'postgres', 'run', 'master.key', 'run/server.json'].map(modeOf)).toEqual([
      '700',
      '700',
      '700',
      '600',
      '600',
    ]);
    expect(await runCli(['rebuild'], { VARVE_DATA_DIR: dataDir })).toMatchObject({ code: 0 });
  });

  test('a second start is refused, and disturbs nothing', async () => {
    await expect(start()).rejects.toThrow(`is in use by another Varve (process ${server.pid})`);
    await writeAndReadAll('beside a second start');
  });

  test('children that die are started again', async () => {
    const before = childrenOf(server);
    for (const pid of before) process.kill(pid, 'SIGKILL');
    await expect.poll(() => running(childrenOf(server).filter((pid) => !before.includes(pid)))).toHaveLength(2);
    await expect.poll(async () => (await runCli(['rebuild'], { VARVE_DATA_DIR: dataDir })).stderr).toBe('');
    await writeAndReadAll('after the children died');
  });

  test('after kill -9 with the children, two starts at once give one server, with no new password', async () => {
    const scratch = scratchOf(server);
    await server.kill({ children: true });
    expect((await runCli(['rebuild'], { VARVE_DATA_DIR: dataDir })).stderr).toContain('No Varve is running');
    const starts = await Promise.allSettled([start(), start()]);
    expect(starts.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
    server = starts.find((result) => result.status === 'fulfilled')!.value;
    expect([server.output().includes('password'), existsSync(scratch)]).toEqual([false, false]);
    await writeAndReadAll('after kill -9 of all');
  });

  test('after kill -9 of Varve alone, a child that cannot stop by itself is ended by the next start', async () => {
    const orphans = childrenOf(server);
    process.kill(orphans[0]!, 'SIGSTOP');
    await server.kill();
    await expect.poll(() => running(orphans)).toEqual([orphans[0]]);
    server = await start();
    expect(running(orphans)).toEqual([]);
    await writeAndReadAll('after kill -9 of the parent');
  });

  test('SIGTERM lets a request finish, and leaves nothing running', async () => {
    const children = childrenOf(server);
    const { base, headers } = appAt(await adminOf({ ...server, adminPassword }), slug).rows('things');
    const slow = request(base, {
      method: 'POST',
      agent: new Agent({ keepAlive: true }),
      headers: { ...headers, 'content-type': 'application/json', expect: '100-continue' },
    });
    await once(slow, 'continue');
    const stopped = server.stop();
    await expect.poll(() => existsSync(join(dataDir, 'run/server.json'))).toBe(false);
    const [response] = await once(slow.end('{"name":"last"}'), 'response');
    expect(response.resume().statusCode).toBe(201);
    expect(await stopped).toBe(0);
    expect(server.output()).not.toContain('work still in hand');
    expect([running(children), existsSync(scratchOf(server))]).toEqual([[], false]);
  });

  test('a lost master key is not replaced by a new one', async () => {
    rmSync(join(dataDir, 'master.key'));
    await expect(start()).rejects.toThrow('holds a database but no master.key');
  });
});

test("a Cerbos of the user's own is used, and outlives the server", async () => {
  const cerbos = await startOutsideCerbos();
  const server = await startVarve({ env: cerbos.env });
  await createApp(await adminOf(server), THINGS);
  expect(existsSync(join(server.dataDir, 'run/cerbos.pid'))).toBe(false);
  await server.stop();
  expect(running([cerbos.pid()!])).toHaveLength(1);
});

test.each([
  [{ VARVE_PORT: 'eighty' }, 'VARVE_PORT'],
  [{ VARVE_CERBOS_BINARY: '/nowhere/cerbos', VARVE_POSTGRES_URL: 'unused' }, 'Set VARVE_CERBOS_BINARY'],
  [{ VARVE_CERBOS_URL: 'unused' }, 'VARVE_CERBOS_URL needs VARVE_CERBOS_ADMIN_USER'],
])('a start with %j fails with the cause', async (env, cause) => {
  await expect(startVarve({ env })).rejects.toThrow(new RegExp(`exited with 1:\\nvarve: .*${cause}`));
});
