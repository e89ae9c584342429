import { randomBytes } from 'node:crypto';
import { pino } from 'pino';
import { DataFolder } from '../../cli/embedded/data-folder.js';
import { startPostgres } from '../../cli/embedded/postgres.js';
import { waitUntil } from '../../cli/embedded/processes.js';
import { startOutsideCerbos } from './cerbos.js';
import { freePort } from './free-port.js';
import { readinessOf } from './probes.js';
import { onCleanUp, startVarve, temporaryFolder, type Varve } from './varve-process.js';

type Variables = Record<string, string | undefined>;
export type Service = 'command' | 'projection' | 'query';
export type Cluster = Awaited<ReturnType<typeof startCluster>>;

/**
 * `count` of each service, all started at once on an empty PostgreSQL. The first of each share one Cerbos, and the
 * others have their own.
 */
export async function startCluster(count: number, more: Variables = {}) {
  const logger = pino({ level: 'silent' });
  const folder = await DataFolder.open(temporaryFolder());
  onCleanUp(() => folder.close());
  const cerbos = await startOutsideCerbos();
  let postgres = await startPostgres(folder, logger);
  onCleanUp(() => postgres.stop());
  const env = {
    VARVE_POSTGRES_URL: postgres.url,
    VARVE_MASTER_KEY: randomBytes(32).toString('base64'),
    VARVE_FILES_DIR: temporaryFolder(),
    ...more,
  };

  const start = (service: Service, index: number, port: number | string, dataDir?: string) =>
    startVarve({
      args: ['--only', service],
      dataDir,
      env: { ...env, ...(index === 0 && cerbos.env), VARVE_PORT: String(port) },
    });
  const several = (service: Service) =>
    Promise.all(Array.from({ length: count }, async (_, index) => start(service, index, await freePort())));
  const [command, projection, query] = await Promise.all([several('command'), several('projection'), several('query')]);
  const nodes = { command, projection, query };
  for (const node of Object.values(nodes).flat()) {
    if (!(await waitUntil(async () => (await readinessOf(node)).status === 200, 60_000)))
      throw new Error(`A service is not ready: ${(await readinessOf(node)).text}`);
  }

  return {
    ...nodes,
    env,
    cerbos,
    urls: { command: command.map(({ url }) => url), query: query.map(({ url }) => url) },
    /** After its `stop` or `kill`, on the same port. */
    async restart(service: Service, index: number) {
      const { url, dataDir } = nodes[service][index] as Varve;
      nodes[service][index] = await start(service, index, new URL(url).port, dataDir);
    },
    stopPostgres: () => postgres.stop(),
    async restartPostgres() {
      postgres = await startPostgres(folder, logger);
    },
  };
}
