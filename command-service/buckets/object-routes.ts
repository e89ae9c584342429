import { z } from 'zod';
import { conflict, tooLarge } from '../../contracts/errors.js';
import { jsonObjectSchema } from '../../contracts/events/event.js';
import { describeLimit } from '../../contracts/limits.js';
import {
  bucketAt,
  findObject,
  isPublic,
  OBJECTS,
  objectAt,
  visibilitySchema,
  type StoredObject,
} from '../../contracts/modules/buckets.js';
import { OBJECTS_PATH, objectPathIn, presentObject } from '../../contracts/modules/present-buckets.js';
import { apiBaseOf } from '../../platform/http/addresses.js';
import { success, type Answer, type Call } from '../../platform/http/route.js';
import { CatalogDraft, catalogCommand } from '../catalog-draft.js';
import type { Deciding } from '../command.js';
import { discard } from '../modules/definitions.js';
import { commandRoute, type CommandRoute, type Commands } from '../route.js';
import { PathRights } from './object-access.js';
import { changeObject, putObject, releaseObjects } from './objects.js';

interface Address {
  app: string;
  bucket: string;
}

const twoPaths = z.object({ source_path: z.string(), destination_path: z.string() });

async function rightsIn(commands: Commands): Promise<(address: Address, path: string) => Promise<PathRights>> {
  const caller = await commands.caller();
  return (address, path) => PathRights.of(commands.services, caller, bucketAt(caller.catalog, address), path);
}

function shown(
  { catalog }: CatalogDraft,
  { request }: Pick<Call, 'request'>,
  object: StoredObject,
  verb: string,
): Answer {
  return { body: success(`Object ${verb} successfully`, presentObject(catalog, object, apiBaseOf(request))) };
}

function* deleteObjects(draft: CatalogDraft, objects: readonly StoredObject[]): Deciding<void> {
  yield* releaseObjects(draft, objects);
  for (const object of objects) discard(draft, OBJECTS, object);
}

export const OBJECT_ROUTES: CommandRoute[] = [
  commandRoute({
    method: ['PATCH', 'PUT'],
    path: `${OBJECTS_PATH}/*`,
    summary: "Change an object's metadata or visibility",
    access: 'user',
    body: z.object({ metadata: jsonObjectSchema.optional(), visibility: visibilitySchema.nullish() }),
    async handle(call, commands) {
      const rights = await (await rightsIn(commands))(call.params, objectPathIn(call.params));
      return commands.execute(
        catalogCommand((draft) => {
          rights.require(draft, 'update');
          const object = objectAt(draft.catalog, bucketAt(draft.catalog, call.params), rights.path);
          return shown(draft, call, changeObject(draft, object, call.body), 'updated');
        }),
      );
    },
  }),
  commandRoute({
    method: 'DELETE',
    path: `${OBJECTS_PATH}/*`,
    summary: 'Delete an object',
    access: 'user',
    async handle({ params }, commands) {
      const rights = await (await rightsIn(commands))(params, objectPathIn(params));
      return commands.execute({
        *decide(context) {
          const draft = new CatalogDraft(context);
          rights.require(draft, 'delete');
          yield* deleteObjects(draft, [objectAt(draft.catalog, bucketAt(draft.catalog, params), rights.path)]);
          return { events: draft.events, outcome: null };
        },
        respond: () => ({ status: 204 }),
      });
    },
  }),
  commandRoute({
    method: 'POST',
    path: `${OBJECTS_PATH}/batch-delete`,
    summary: 'Delete objects',
    access: 'user',
    body: z.object({ paths: z.array(z.string()).min(1) }),
    async handle({ params, body }, commands) {
      const { limits } = commands.services.settings;
      if (body.paths.length > limits.deletePaths) {
        throw tooLarge(`The request has more paths than ${describeLimit(limits, 'deletePaths')}`);
      }
      const rightsAt = await rightsIn(commands);
      const asked = await Promise.all([...new Set(body.paths)].map((path) => rightsAt(params, path)));
      return commands.execute<Answer>({
        *decide(context) {
          const draft = new CatalogDraft(context);
          const bucket = bucketAt(draft.catalog, params);
          if (asked.every((rights) => rights.whyNot(draft, 'delete'))) asked[0]?.require(draft, 'delete');
          const objects: StoredObject[] = [];
          const failed: { path: string; error: string }[] = [];
          for (const rights of asked) {
            const object = findObject(draft.catalog, bucket, rights.path);
            const refusal = rights.whyNot(draft, 'delete');
            if (object && !refusal) objects.push(object);
            else failed.push({ path: rights.path, error: refusal?.message ?? 'Object not found' });
          }
          yield* deleteObjects(draft, objects);
          const message = `Deleted ${objects.length} of ${asked.length} objects`;
          const data = { deleted_count: objects.length, failed, message };
          return { events: draft.events, outcome: { body: success(message, data) } };
        },
        respond: ({ outcome }) => outcome,
      });
    },
  }),
  commandRoute({
    method: 'POST',
    path: `${OBJECTS_PATH}/copy`,
    summary: 'Copy an object, to any bucket of the app',
    access: 'user',
    body: twoPaths.extend({ destination_bucket: z.string().nullish() }),
    async handle(call, commands) {
      const { params, body } = call;
      const target = { app: params.app, bucket: body.destination_bucket ?? params.bucket };
      const rightsAt = await rightsIn(commands);
      const [from, to] = [await rightsAt(params, body.source_path), await rightsAt(target, body.destination_path)];
      return commands.execute(
        catalogCommand((draft) => {
          const bucket = bucketAt(draft.catalog, params);
          const source = findObject(draft.catalog, bucket, from.path);
          if (!source || !isPublic(bucket, source)) from.require(draft, 'read');
          to.require(draft, 'write');
          const { content, mimetype, metadata, visibility } = objectAt(draft.catalog, bucket, from.path);
          const copy = { path: to.path, content, mimetype, metadata, visibility };
          return shown(draft, call, putObject(draft, bucketAt(draft.catalog, target), copy), 'copied');
        }),
      );
    },
  }),
  commandRoute({
    method: 'POST',
    path: `${OBJECTS_PATH}/move`,
    summary: 'Give an object another path in its bucket',
    access: 'user',
    body: twoPaths,
    async handle(call, commands) {
      const { params, body } = call;
      const rightsAt = await rightsIn(commands);
      const [from, to] = [await rightsAt(params, body.source_path), await rightsAt(params, body.destination_path)];
      return commands.execute(
        catalogCommand((draft) => {
          from.require(draft, 'read');
          from.require(draft, 'delete');
          to.require(draft, 'create');
          const bucket = bucketAt(draft.catalog, params);
          const object = objectAt(draft.catalog, bucket, from.path);
          if (findObject(draft.catalog, bucket, to.path)) throw conflict(`Object '${to.path}' already exists`);
          return shown(draft, call, changeObject(draft, object, { path: to.path }), 'moved');
        }),
      );
    },
  }),
];
