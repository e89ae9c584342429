import { spawnSync } from 'node:child_process';

/** `TEST_SERVERS=local` keeps the tests away from Docker altogether. */
export function dockerRuns() {
  return process.env.TEST_SERVERS !== 'local' && spawnSync('docker', ['info'], { stdio: 'ignore' }).status === 0;
}

/** Its one port is published on loopback only, and stays the same through a restart. */
export async function loopbackContainer(image: string, port: number, hostPort: number) {
  const { GenericContainer } = await import('testcontainers');
  class LoopbackContainer extends GenericContainer {
    protected override beforeContainerCreated() {
      this.hostConfig.PortBindings = { [`${port}/tcp`]: [{ HostIp: '127.0.0.1', HostPort: String(hostPort) }] };
      return Promise.resolve();
    }
  }
  return new LoopbackContainer(image).withExposedPorts({ container: port, host: hostPort });
}
