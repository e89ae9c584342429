import { useSyncExternalStore } from 'react';
import { VarveClient, type Tokens } from '../../client/index.js';
import { cache } from './cache.js';

export interface Session {
  site: string;
  tokens: Tokens;
}

// In sessionStorage, so that a reload keeps the session and closing the tab forgets it.
const STORAGE_KEY = 'varve-session';
const listeners = new Set<() => void>();

let session = JSON.parse(sessionStorage.getItem(STORAGE_KEY) ?? 'null') as Session | null;
export let client = connect(session?.site ?? '', session?.tokens);

function connect(site: string, tokens?: Tokens): VarveClient {
  return new VarveClient({
    baseUrl: location.origin,
    site,
    jwtToken: tokens?.access,
    refreshToken: tokens?.refresh,
    retries: 2,
    onTokens(current) {
      session = current ? { site, tokens: current } : null;
      sessionStorage.setItem(STORAGE_KEY, JSON.stringify(session));
      if (!session) cache.clear();
      for (const listener of listeners) listener();
    },
  });
}

export function signIn(site: string, username: string, password: string): Promise<Tokens> {
  client = connect(site);
  return client.auth.signIn(username, password);
}

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export function useSession(): Session | null {
  return useSyncExternalStore(subscribe, () => session);
}
