// What can be checked of docker-compose.yml without running it.
import { execFileSync, spawn } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { acceptsConnections, stopWithThisProcess } from '../../cli/embedded/processes.js';
import { findCerbosBinary } from '../../platform/cerbos-binary.js';
import { readSettings } from '../../platform/settings.js';
import { readinessOf } from '../support/probes.js';
import { onCleanUp, ROOT, startVarve, temporaryFolder } from '../support/varve-process.js';

const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
const printed = execFileSync(process.execPath, [join(ROOT, 'deploy/secrets.js')], { encoding: 'utf8' });
const secrets = Object.fromEntries([...printed.matchAll(/^(\w+)=(.+)$/gm)].map(([, name, value]) => [name, value]));
const filled = read('docker-compose.yml').replace(/\$\{(\w+):\?\}/g, (_, name) => secrets[name]);
const { services } = parse(filled, { merge: true });

test('every secret must be given, and the script makes each one', () => {
  const required = [...read('docker-compose.yml').matchAll(/\$\{(\w+):\?\}/g)].map(([, name]) => name);
  expect(new Set(required)).toEqual(new Set(Object.keys(secrets)));
  expect(filled.match(/\$\{.*?\}/g)).toEqual(['${VARVE_LISTEN:-127.0.0.1:8000}']);
});

test('every image is pinned and checked, and only the front door has a port', () => {
  const pulled = Object.values<{ build?: unknown; image: string; healthcheck?: { test: unknown } }>(services).filter(
    ({ build }) => !build,
  );
  expect(pulled.filter(({ image, healthcheck }) => !/:\d+\.\d+/.test(image) || !healthcheck?.test)).toEqual([]);
  expect(Object.keys(services).filter((name) => services[name].ports)).toEqual(['front-door']);
});

test('Varve knows and accepts each setting that its services are given', () => {
  const { environment } = services.command;
  expect(Object.keys(readSettings(environment))).toEqual(expect.arrayContaining(Object.keys(environment)));
});

test('Cerbos starts with its configuration, and lets Varve in with the secrets', async () => {
  const folder = temporaryFolder();
  const settings = parse(read('deploy/cerbos.yaml').replace('/store/', ''));
  Object.assign(settings.server, { grpcListenAddr: 'unix:grpc.sock', httpListenAddr: 'unix:http.sock' });
  writeFileSync(join(folder, 'cerbos.yaml'), JSON.stringify(settings));
  const env = { ...services.cerbos.environment, CERBOS_CONFIG: 'cerbos.yaml', HOME: folder };
  const cerbos = spawn(findCerbosBinary({}), services.cerbos.command, { cwd: folder, env, stdio: 'ignore' });
  stopWithThisProcess(cerbos, 'SIGKILL');
  onCleanUp(() => cerbos.kill('SIGKILL'));
  await expect.poll(() => acceptsConnections(join(folder, 'grpc.sock'))).toBe(true);
  const { VARVE_CERBOS_ADMIN_USER, VARVE_CERBOS_ADMIN_PASSWORD } = services.command.environment;
  const VARVE_CERBOS_URL = `unix:${folder}/grpc.sock`;
  const varve = await startVarve({ env: { VARVE_CERBOS_URL, VARVE_CERBOS_ADMIN_USER, VARVE_CERBOS_ADMIN_PASSWORD } });
  expect((await readinessOf(varve)).status).toBe(200);
});
