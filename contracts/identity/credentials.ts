import type { Kind } from '../catalog/catalog.js';

/** What a request has proved by its signature alone. Whether that still counts depends on the catalog. */
export type Credential =
  | SessionCredential
  | { kind: 'api-key'; userId: string; key: string }
  /** `userId` is a user of the default tenant. */
  | { kind: 'support'; userId: string; grant: number }
  /** From an outside provider, which knows a username or an email address. */
  | { kind: 'outside'; login: string };

/** The access, refresh and session tokens of one login share a session. */
export interface SessionCredential {
  kind: 'session';
  userId: string;
  session: string;
  epoch: number;
}

/** The key itself is derived from the master key and these ids, and is stored nowhere. */
export interface ApiKey {
  id: string;
  user: string;
  name: string;
  expiresAt: string | null;
  createdAt: string;
}

/** A user's sessions that were ended while their tokens could still be valid. Its id is the user's. */
export interface EndedSessions {
  id: string;
  sessions: { id: string; until: string }[];
}

export interface SupportGrant {
  id: number;
  /** A user of the default tenant. */
  user: string;
  username: string;
  expiresAt: string;
  createdAt: string;
}

export const API_KEYS: Kind<ApiKey> = { name: 'api-key', names: () => [] };
export const ENDED_SESSIONS: Kind<EndedSessions> = { name: 'ended-sessions', names: () => [] };
export const SUPPORT_GRANTS: Kind<SupportGrant> = { name: 'support-grant', names: () => [] };

export function supportActor(userId: string): string {
  return `support:${userId}`;
}
