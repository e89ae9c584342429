import type { Metrics } from '../metrics.js';
import type { Endpoint } from './route.js';

/** `checkReady` throws the reason why requests cannot be served. */
export function healthEndpoints(metrics: Metrics, checkReady: () => Promise<void>): Endpoint[] {
  const open = { service: 'platform', method: 'GET', access: 'public' } as const;
  return [
    {
      ...open,
      path: '/health/live',
      summary: 'Whether the process is running',
      docs: { answers: { 200: 'Health' } },
      handle: () => Promise.resolve({ body: { status: 'live' } }),
    },
    {
      ...open,
      path: '/health/ready',
      summary: 'Whether requests can be served',
      docs: { answers: { 200: 'Health' } },
      handle: () => checkReady().then(() => ({ body: { status: 'ready' } })),
    },
    {
      ...open,
      path: '/metrics',
      summary: 'Metrics, as Prometheus text',
      docs: { answers: { 200: 'text/plain' } },
      handle: async () => ({
        body: Buffer.from(await metrics.registry.metrics()),
        headers: { 'content-type': metrics.registry.contentType },
      }),
    },
  ];
}
