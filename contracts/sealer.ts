import type { Sealed } from './events/event.js';

/** Encrypts values under one key per data subject, so that destroying the key erases them wherever they were copied. */
export interface Sealer {
  /** Each key is durable before this returns. */
  seal(tenant: string, secrets: readonly { subject: string; text: string }[]): Promise<Sealed[]>;
  /** Gives undefined for a value whose key has been destroyed. */
  open(tenant: string, boxes: readonly Sealed[]): Promise<(string | undefined)[]>;
  /** The ids of the keys that exist for these subjects. */
  keyIds(tenant: string, subjects: readonly string[]): Promise<string[]>;
}
