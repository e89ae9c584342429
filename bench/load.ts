import { Agent, get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import autocannon from 'autocannon';
import type { Api } from '../test/support/api.js';

export interface Load {
  clients: number;
  seconds: number;
  method: 'GET' | 'POST' | 'PATCH';
  /** Any other status fails the run. Varve answers a write with 200 or 201 only once every read model has it. */
  status: number;
  next(): { path?: string; body?: unknown };
}

/** Requests a second, from clients that each send the next as soon as the last is answered. */
export async function requestRate(api: Api, load: Load): Promise<number> {
  const { origin, pathname } = new URL(api.base);
  const result = await autocannon({
    url: origin,
    connections: load.clients,
    duration: load.seconds,
    sampleInt: 100,
    timeout: 60,
    method: load.method,
    headers: { ...api.headers, 'content-type': 'application/json' },
    requests: [
      {
        setupRequest: (request) => {
          const { path = '', body } = load.next();
          return { ...request, path: pathname + path, body: body === undefined ? undefined : JSON.stringify(body) };
        },
      },
    ],
  });
  const statuses = Object.keys(result.statusCodeStats ?? {});
  if (result.errors > 0 || statuses.join() !== String(load.status)) {
    throw new Error(`${load.method} ${pathname} gave ${result.errors} errors and the statuses ${statuses.join(', ')}`);
  }
  return result.requests.total / ((result.finish.getTime() - result.start.getTime()) / 1000);
}

/** Each call is timed from when it was due, not from when the last one ended, so a stall is not hidden. */
export async function timesAtSteadyRate(
  perSecond: number,
  goesOn: (sent: number) => boolean,
  call: () => Promise<unknown>,
): Promise<number[]> {
  const start = performance.now();
  const times: Promise<number>[] = [];
  while (goesOn(times.length)) {
    const due = start + (times.length * 1000) / perSecond;
    if (due > performance.now()) await sleep(due - performance.now());
    const time = call().then(() => performance.now() - due);
    // A failure is thrown once the calls have ended.
    time.catch(() => undefined);
    times.push(time);
  }
  return Promise.all(times);
}

const agent = new Agent({ keepAlive: true });

/** The parsed answer to a GET. `fetch` would add more time of its own than a short query takes. */
export function getJson<Body>({ base, headers }: Api, path: string): Promise<Body> {
  return new Promise((resolve, reject) => {
    get(base + path, { agent, headers }, (response) => {
      let text = '';
      response.setEncoding('utf8').on('data', (chunk: string) => (text += chunk));
      response.on('end', () => {
        if (response.statusCode === 200) resolve(JSON.parse(text) as Body);
        else reject(new Error(`GET ${path} gave ${text}`));
      });
    }).on('error', reject);
  });
}
