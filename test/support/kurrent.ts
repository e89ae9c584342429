import { dockerRuns, loopbackContainer } from './docker.js';
import { KurrentDouble } from './kurrent-double.js';
import { freePort } from './free-port.js';
import { onCleanUp } from './varve-process.js';

const IMAGE = 'kurrentplatform/kurrentdb:26.0';

/** A real KurrentDB where Docker runs. It can be installed no other way, so elsewhere it is the double. */
export async function startKurrent() {
  if (!dockerRuns()) {
    const double = await new KurrentDouble().start();
    onCleanUp(() => double.stop());
    return { url: double.url };
  }
  const { Wait } = await import('testcontainers');
  const port = await freePort();
  const container = await (
    await loopbackContainer(IMAGE, 2113, port)
  )
    .withEnvironment({ KURRENTDB_INSECURE: 'true', KURRENTDB_CLUSTER_SIZE: '1', KURRENTDB_TELEMETRY_OPTOUT: 'true' })
    .withWaitStrategy(Wait.forHttp('/health/live', 2113).forStatusCodeMatching((status) => status < 300))
    .start();
  onCleanUp(() => container.stop());
  return { url: `esdb://127.0.0.1:${port}?tls=false` };
}
