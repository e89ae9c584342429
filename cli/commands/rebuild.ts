import { ApiClient } from '../api-client.js';
import { withProgress } from '../progress.js';

export interface RebuildOptions {
  app?: string;
  table?: string;
}

export async function rebuild({ app, table }: RebuildOptions): Promise<void> {
  if (table !== undefined && app === undefined) throw new Error('--table needs --app.');
  const api = await ApiClient.connect();
  const subject = app === undefined ? 'every read model' : table === undefined ? `app ${app}` : `${app}/${table}`;
  await withProgress(`Rebuilding ${subject}`, () => api.json('POST', '/api/projections/rebuild/', { app, table }));
  console.log(`Rebuilt ${subject}.`);
}
