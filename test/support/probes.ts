import { Api } from './api.js';

export function readinessOf({ url }: { url: string }) {
  return new Api(url).get('/health/ready');
}

/** The value of the first sample whose name and labels begin so. */
export async function metricOf({ url }: { url: string }, name: string) {
  const { text } = await new Api(url).get('/metrics');
  const sample = text.split('\n').find((line) => line.startsWith(name));
  return sample === undefined ? undefined : Number(sample.split(' ').at(-1));
}

/** How many partitions each worker holds. Undefined for one that is outside the group. */
export function partitionsOf(workers: { url: string }[]) {
  return Promise.all(workers.map((worker) => metricOf(worker, 'varve_kafka_partitions{')));
}
