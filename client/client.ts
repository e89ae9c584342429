import { AppLink } from './app-link.js';
import { Auth } from './auth.js';
import { Database } from './database.js';
import type { JsonObject } from './json.js';
import type { AnyTables, TableTypes } from './tables.js';
import { Transport, type ConnectionOptions, type Method, type RequestOptions } from './transport.js';

export interface ClientOptions extends ConnectionOptions {
  /** The app whose tables `database` has. */
  appSlug?: string;
}

/** `Tables` is what `varve types` prints. Without it, any name is let through. */
export class VarveClient<Tables extends TableTypes<Tables> = AnyTables> {
  readonly auth: Auth;
  private readonly transport: Transport;
  private readonly apps = new Map<string, AppLink>();

  constructor(private readonly options: ClientOptions) {
    this.transport = new Transport(options);
    this.auth = new Auth(this.transport);
  }

  get database(): Database<Tables> {
    if (!this.options.appSlug) throw new TypeError("Give the client an 'appSlug', or name the app with app(slug)");
    return this.app(this.options.appSlug);
  }

  /** The tables of any app, under the same session. */
  app<Others extends TableTypes<Others> = AnyTables>(slug: string): Database<Others> {
    const link = this.apps.get(slug) ?? new AppLink(this.transport, slug);
    this.apps.set(slug, link);
    return new Database(link);
  }

  /** Any route, such as `/api/users/`. Gives the whole JSON answer. */
  async request<Body = JsonObject>(method: Method, path: string, options?: RequestOptions): Promise<Body> {
    return (await this.transport.json<Body>({ ...options, method, path })).body;
  }

  /** A route that answers with a file, such as an export. */
  async download(path: string, options?: RequestOptions): Promise<Blob> {
    return (await this.transport.send({ ...options, method: 'GET', path }, (response) => response.blob())).content;
  }
}
