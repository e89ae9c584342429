import type { Entry, Journal } from './journal.js';

/** The projection workers of one process. */
export interface Recipient {
  /** The tenant is this process's to project, and its log has reached `head`. */
  wake(tenant: string, head: number): void;
  /** Saves reading these from the log. They may be repeats, and may leave gaps. */
  deliver(tenant: string, entries: readonly Entry[]): void;
  /** Other processes have taken over the rest. */
  keepOnly(isKept: (tenant: string) => boolean): void;
}

/** Starts telling the recipient of commits, and gives the function that stops it. */
export type Delivery = (recipient: Recipient) => () => Promise<void> | void;

/** Every process gets every tenant. */
export function straightFrom(journal: Journal): Delivery {
  return (recipient) => {
    const subscriptions = [
      journal.onAppend((tenant, entries) => recipient.deliver(tenant, entries)),
      journal.log.subscribe((tenant, head) => recipient.wake(tenant, head)),
    ];
    return () => {
      for (const unsubscribe of subscriptions) unsubscribe();
    };
  };
}
