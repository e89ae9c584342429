import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type NetConnectOpts, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { onCleanUp } from '../support/varve-process.js';

const ANSWERS_LOST_MS = 150;

/** A loopback connection to a server that can be cut while the server runs on. */
export async function startLink(target: () => NetConnectOpts) {
  const toServer = new Set<Socket>();
  let isCut = false;
  const relay = createServer({ noDelay: true }, (client) => {
    if (isCut) return client.destroy();
    const server = connect({ noDelay: true, ...target() });
    toServer.add(server);
    const hangUp = () => {
      toServer.delete(server);
      client.destroy();
      server.destroy();
    };
    client.on('error', hangUp).on('close', hangUp);
    server.on('error', hangUp).on('close', (failed) => (failed || isCut ? hangUp() : toServer.delete(server)));
    return client.pipe(server).pipe(client);
  }).listen(0, '127.0.0.1');
  await once(relay, 'listening');
  const dropAll = () => toServer.forEach((server) => server.destroy(new Error('Cut off')));
  onCleanUp(() => {
    relay.close();
    dropAll();
  });

  return {
    address: `127.0.0.1:${(relay.address() as AddressInfo).port}`,
    /** For a moment requests still arrive, but their answers do not. Then nothing does. Gives the connections cut. */
    async cut(milliseconds: number) {
      isCut = true;
      const { size } = toServer;
      for (const server of toServer) server.unpipe();
      await sleep(ANSWERS_LOST_MS);
      dropAll();
      await sleep(milliseconds);
      isCut = false;
      return size;
    },
  };
}
