import type { JsonObject } from '../../contracts/json/json.js';
import { objectsIn } from '../../contracts/json/objects.js';
import { ApiError, type ApiClient } from '../api-client.js';

export function appPath(slug: string): string {
  return `/api/apps/${encodeURIComponent(slug)}`;
}

export function tablePath(slug: string, table: string): string {
  return `${appPath(slug)}/datatables/${encodeURIComponent(table)}`;
}

/** A Data Package of schemas alone. */
export interface AppSchemas {
  name: string;
  title: string;
  description: string;
  resources: (JsonObject & { name: string; schema: JsonObject })[];
}

export async function readSchemas(api: ApiClient, slug: string): Promise<AppSchemas> {
  return (await api.json('GET', `${appPath(slug)}/datatables/schemas/`)).data as unknown as AppSchemas;
}

/** What one command has created, so that it can be taken back if no row gets in. */
export class AppTables {
  private readonly created: string[] = [];
  private createdApp = false;

  private constructor(
    private readonly api: ApiClient,
    private readonly slug: string,
    /** Undefined if there is no such app. */
    private readonly existing: AppSchemas | undefined,
  ) {}

  static async open(api: ApiClient, slug: string): Promise<AppTables> {
    const existing = await readSchemas(api, slug).catch((error: unknown) => {
      if (error instanceof ApiError && error.status === 404) return undefined;
      throw error;
    });
    return new AppTables(api, slug, existing);
  }

  find(name: string): JsonObject | undefined {
    return this.existing?.resources.find((resource) => resource.name === name);
  }

  async create(resources: readonly JsonObject[]): Promise<void> {
    const { api, slug } = this;
    if (!this.existing) await api.json('POST', '/api/apps/', { name: slug, slug });
    this.createdApp = !this.existing;
    if (resources.length === 0) return;
    const answer = await api.json('POST', `${appPath(slug)}/datatables/create_schema/?materialize=true`, { resources });
    this.created.push(...objectsIn(answer.created_tables).map(({ name }) => name as string));
    const errors = objectsIn(answer.errors).map(
      ({ table_name: name, error }) => `\n  ${name as string}: ${error as string}`,
    );
    if (errors.length > 0)
      throw new Error(`Nothing was imported, since not every table could be created:${errors.join('')}`);
  }

  /** Gives the tables that stay: those that refer to each other cannot be deleted one by one. */
  async takeBack(): Promise<string[]> {
    const { api, slug } = this;
    if (this.createdApp) {
      await api.json('DELETE', `${appPath(slug)}/`);
      return [];
    }
    const kept: string[] = [];
    for (const name of this.created.toReversed()) {
      await api.json('DELETE', `${tablePath(slug, name)}/`).catch(() => kept.push(name));
    }
    return kept;
  }
}
