import type { z } from 'zod';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { appNamed, nameInApp, type App } from '../../contracts/catalog/entries.js';
import { conflict } from '../../contracts/errors.js';
import { entryInApp, type Defined, type Definitions } from '../../contracts/modules/definitions.js';
import { APP_PATH, successAndBare } from '../../platform/http/route.js';
import { slugFor } from '../apps/decide-apps.js';
import { CatalogDraft, catalogCommand } from '../catalog-draft.js';
import type { Deciding } from '../command.js';
import { commandRoute, type CommandRoute, type CommandServices } from '../route.js';
import { discard } from './definitions.js';

interface InApp {
  app: number;
  slug: string;
}

/** Something that an app has by slug. `Details` is what a request or a package says of it. */
export interface AppModule<Fields extends InApp, Body extends { name: string; slug?: string }, Details> {
  noun: string;
  kind: Definitions<Fields>;
  body: z.ZodType<Body> & { partial(): z.ZodType<Partial<Body>> };
  /** Work that a decider cannot do. */
  prepare(body: Partial<Body>, tenant: string, services: CommandServices): Details | Promise<Details>;
  save(draft: CatalogDraft, app: App, details: Details, old?: Defined<Fields>): Defined<Fields>;
  beforeDelete?(draft: CatalogDraft, entry: Defined<Fields>): Deciding<void>;
  present(catalog: Catalog, entry: Defined<Fields>): object;
}

export function appModuleRoutes<Fields extends InApp, Body extends { name: string; slug?: string }, Details>(
  collection: string,
  module: AppModule<Fields, Body, Details>,
): CommandRoute[] {
  const { noun, kind } = module;
  const path = `${APP_PATH}/${collection}` as typeof APP_PATH;
  const entryPath = `${path}/:slug` as `${typeof APP_PATH}/:slug`;
  const entryAt = (catalog: Catalog, address: { app: string; slug: string }): Defined<Fields> =>
    entryInApp(catalog, kind, noun, address);
  const shown = ({ catalog }: CatalogDraft, entry: Defined<Fields>, verb: string): object =>
    successAndBare(`${noun} ${verb} successfully`, module.present(catalog, entry));
  return [
    commandRoute({
      method: 'POST',
      path,
      summary: `Create a ${noun.toLowerCase()}`,
      docs: { answers: { 201: 'Success' } },
      access: 'admin',
      body: module.body,
      async handle({ tenant, params, body }, { execute, services }) {
        const details = await module.prepare(body, tenant, services);
        return execute(
          catalogCommand((draft) => {
            const app = appNamed(draft.catalog, params.app);
            const slug = slugFor(body);
            if (draft.catalog.named(kind, nameInApp(app.id, slug))) {
              throw conflict(`${noun} with slug '${slug}' already exists for this app`);
            }
            return { status: 201, body: shown(draft, module.save(draft, app, details), 'created') };
          }),
        );
      },
    }),
    commandRoute({
      method: ['PATCH', 'PUT'],
      path: entryPath,
      summary: `Change a ${noun.toLowerCase()}`,
      access: 'admin',
      body: module.body.partial(),
      async handle({ tenant, params, body }, { execute, services }) {
        const details = await module.prepare(body, tenant, services);
        return execute(
          catalogCommand((draft) => {
            const entry = module.save(
              draft,
              appNamed(draft.catalog, params.app),
              details,
              entryAt(draft.catalog, params),
            );
            return { body: shown(draft, entry, 'updated') };
          }),
        );
      },
    }),
    commandRoute({
      method: 'DELETE',
      path: entryPath,
      summary: `Delete a ${noun.toLowerCase()}`,
      access: 'admin',
      handle: ({ params }, { execute }) =>
        execute({
          *decide(context) {
            const draft = new CatalogDraft(context);
            const entry = entryAt(draft.catalog, params);
            if (module.beforeDelete) yield* module.beforeDelete(draft, entry);
            discard(draft, kind, entry);
            return { events: draft.events, outcome: null };
          },
          respond: () => ({ status: 204 }),
        }),
    }),
  ];
}
