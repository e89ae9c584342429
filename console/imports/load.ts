import { stringifyJson, VarveError, type Imported } from '../../client/index.js';
import { appPath, send, tablePath } from '../api/requests.js';
import type { App, Schema } from '../api/types.js';
import type { Resource } from './recognize.js';

export interface Load {
  /** The slug of an app, or the name of a new one. */
  app: { slug: string } | { name: string };
  newTables: object[];
  resources: readonly Resource[];
  options: Readonly<Record<string, string>>;
  /** Told the app's slug as soon as it has one. */
  onApp: (slug: string) => void;
}

interface Created {
  created_tables: { name: string }[];
  errors: { table_name: string; error: string }[];
}

export function inferSchema(
  { sources, options }: Resource,
  chosen: Load['options'],
  signal: AbortSignal,
): Promise<{ schema: Schema; warnings: string[] }> {
  const body = new FormData();
  for (const source of sources) body.append('file', source);
  const lists = Object.entries(options).map(
    ([name, value]) => [name, Array.isArray(value) ? value.map(String).join(',') : value] as const,
  );
  return send('POST', '/api/infer-schema/', { query: { ...Object.fromEntries(lists), ...chosen }, body, signal });
}

/** If no row gets in, what was created is deleted again, so that it is not in the way of the next attempt. */
export async function load({ app, newTables, resources, options, onApp }: Load): Promise<Imported & { slug: string }> {
  const { slug } = 'slug' in app ? app : await send<App>('POST', '/api/apps/', { body: app });
  onApp(slug);
  const created: string[] = [];
  try {
    if (newTables.length > 0) {
      const request = { query: { materialize: true }, body: { resources: newTables } };
      const { created_tables, errors } = await send<Created>(
        'POST',
        `${appPath(slug)}/datatables/create_schema/`,
        request,
      );
      created.push(...created_tables.map(({ name }) => name));
      const problems = errors.map(({ table_name, error }) => ({ field: table_name, message: error }));
      if (errors[0])
        throw new VarveError(400, { message: `Not every table could be created: ${errors[0].error}`, problems });
    }
    return { slug, ...(await upload(slug, resources, options)) };
  } catch (error) {
    const isClean =
      error instanceof VarveError && error.status >= 400 && error.status < 500 && !error.body.imported_count;
    const paths =
      'slug' in app ? created.toReversed().map((name) => tablePath({ app_slug: slug, name })) : [appPath(slug)];
    // A table that cannot be deleted stays, empty, and the next attempt fills it.
    if (isClean) for (const path of paths) await send('DELETE', `${path}/`).catch(() => undefined);
    throw error;
  }
}

function upload(slug: string, resources: readonly Resource[], query: Load['options']): Promise<Imported> {
  const filled = resources.filter(({ sources }) => sources.length > 0);
  if (filled.length === 0) return Promise.resolve({ imported_count: 0, row_count: 0, warnings: [] });
  const body = new FormData();
  body.append('options', stringifyJson(Object.fromEntries(filled.map(({ name, options }) => [name, options]))));
  for (const { name, sources } of filled) for (const source of sources) body.append(name, source);
  return send('POST', `${appPath(slug)}/datatables/import/`, { query, body });
}
