import { collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';

export class Metrics {
  readonly registry = new Registry();

  private readonly requests = new Histogram({
    name: 'varve_request_duration_seconds',
    help: 'Time to answer a request',
    labelNames: ['service', 'status'],
    buckets: [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10],
    registers: [this.registry],
  });

  constructor() {
    collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 100 });
  }

  countRequest(service: string, status: number, milliseconds: number): void {
    this.requests.observe({ service, status }, milliseconds / 1000);
  }

  /** `read` is called at each scrape. */
  gauge(name: string, help: string, label: string, read: () => Iterable<[label: string, value: number]>): void {
    new Gauge({
      name,
      help,
      labelNames: [label],
      registers: [this.registry],
      collect() {
        this.reset();
        for (const [labelValue, value] of read()) this.set({ [label]: labelValue }, value);
      },
    });
  }
}
