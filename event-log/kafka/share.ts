import type { Recipient } from '../delivery.js';
import type { EventLog } from '../event-log.js';

const GRACE_MS = 250;

/** The tenants that this process projects. The log is watched too, so a commit that Kafka never brings is only late. */
export class Share {
  private readonly heads = new Map<string, number>();
  private readonly timers = new Map<string, NodeJS.Timeout>();
  private readonly unsubscribe: () => void;
  private holds: (tenant: string) => boolean = () => false;
  private graceMs = GRACE_MS;

  constructor(
    log: EventLog,
    private readonly recipient: Recipient,
  ) {
    this.unsubscribe = log.subscribe((tenant, head) => {
      this.heads.set(tenant, head);
      this.wakeLater(tenant, head);
    });
  }

  has(tenant: string): boolean {
    return this.holds(tenant);
  }

  /** What the consumer group has given to this process. */
  assign(holds: (tenant: string) => boolean): void {
    this.change(holds, GRACE_MS);
  }

  /** With no group to divide them, every process takes every tenant. The checkpoints make that harmless. */
  takeAll(): void {
    if (this.graceMs > 0) this.change(() => true, 0);
  }

  close(): void {
    this.unsubscribe();
    for (const timer of this.timers.values()) clearTimeout(timer);
  }

  private change(holds: (tenant: string) => boolean, graceMs: number): void {
    this.holds = holds;
    this.graceMs = graceMs;
    this.recipient.keepOnly(holds);
    for (const [tenant, head] of this.heads) if (holds(tenant)) this.recipient.wake(tenant, head);
  }

  /** Kafka gets the time to bring the commits, which spares the log a read. */
  private wakeLater(tenant: string, head: number): void {
    if (this.timers.has(tenant) || !this.holds(tenant)) return;
    const wake = (): void => {
      this.timers.delete(tenant);
      if (this.holds(tenant)) this.recipient.wake(tenant, head);
      const latest = this.heads.get(tenant) ?? 0;
      if (latest > head) this.wakeLater(tenant, latest);
    };
    this.timers.set(tenant, setTimeout(wake, this.graceMs));
  }
}
