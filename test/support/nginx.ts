import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hasEnded, readIfPresent, stopWithThisProcess, waitUntil } from '../../cli/embedded/processes.js';
import { freePort } from './free-port.js';
import { onCleanUp, ROOT, temporaryFolder } from './varve-process.js';

/** The real nginx with the shipped configuration, but for its addresses and its folder. Gives its URL. */
export async function startFrontDoor(services: Record<'command' | 'query', string[]>) {
  const [folder, port] = [temporaryFolder(), await freePort()];
  const shipped = readFileSync(join(ROOT, 'deploy/nginx.conf'), 'utf8');
  const local = shipped.replaceAll('/tmp/', `${folder}/`).replace('listen 8000;', `listen 127.0.0.1:${port};`);
  if (!local.includes('listen 127.0.0.1:')) throw new Error('The front door would not be on loopback');
  const upstreams = Object.entries(services).map(([name, urls]) => {
    const servers = urls.map((url) => `server ${new URL(url).host} fail_timeout=2s;`);
    return `upstream ${name} { ${servers.join(' ')} keepalive 64; }`;
  });
  writeFileSync(join(folder, 'nginx.conf'), local);
  writeFileSync(join(folder, 'upstreams.conf'), upstreams.join('\n'));

  const flags = ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr', '-g', 'daemon off; master_process off;'];
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const child = spawn('nginx', flags, { env, stdio: ['ignore', 'ignore', 'pipe'] });
  let output = '';
  child.stderr.on('data', (bytes) => (output = (output + String(bytes)).slice(-4000)));
  await once(child, 'spawn');
  stopWithThisProcess(child, 'SIGKILL');
  onCleanUp(() => child.kill('SIGKILL'));
  await waitUntil(() => hasEnded(child) || readIfPresent(join(folder, 'nginx.pid')) !== undefined);
  if (hasEnded(child)) throw new Error(`nginx did not start:\n${output}`);
  return `http://127.0.0.1:${port}`;
}
