import { z } from 'zod';
import type { Json } from '../../contracts/json/json.js';
import { found } from '../../contracts/modules/definitions.js';
import { FUNCTIONS, presentFunction, type AppFunction } from '../../contracts/modules/functions.js';
import {
  INVOCATIONS,
  logsOf,
  payloadAt,
  presentInvocation,
  presentTask,
  TASK_STATES,
  type Invocation,
} from '../../contracts/modules/invocations.js';
import { pageParameters } from '../../platform/http/paging.js';
import { success, successAndBare } from '../../platform/http/route.js';
import { appModuleRoutes } from '../modules/app-module.js';
import { offsetParameters, resultsOf } from '../modules/listing.js';
import { queryRoute, type QueryRoute, type Reader } from '../query.js';

const LARGEST_PAGE = 100;

/** A user sees their own. */
function isVisible({ principal }: Reader, { user }: Invocation): boolean {
  return principal.standing !== 'user' || user === principal.id;
}

/** By its id or its task's. */
function findInvocation(reader: Reader, name: string): Invocation | undefined {
  const invocation = reader.catalog.named(INVOCATIONS, name);
  return invocation && isVisible(reader, invocation) ? invocation : undefined;
}

async function withResult(
  { journal, tenant }: Reader,
  invocation: Invocation,
): Promise<[Invocation, Json | undefined]> {
  return [invocation, await payloadAt(journal, tenant, invocation.finishedAt)];
}

const read = { method: 'GET', access: 'user' } as const;

export const FUNCTION_ROUTES: QueryRoute[] = [
  ...appModuleRoutes<AppFunction>('functions', {
    noun: 'Function',
    kind: FUNCTIONS,
    filters: { execution_mode: ({ mode }) => mode, is_active: ({ isActive }) => isActive },
    present: presentFunction,
  }),
  queryRoute({
    ...read,
    path: '/api/invocations',
    summary: 'List invocations, newest first',
    query: z.strictObject({
      page: pageParameters.page,
      page_size: pageParameters.page_size.unwrap().max(LARGEST_PAGE).default(LARGEST_PAGE),
      limit: offsetParameters.limit.unwrap().max(LARGEST_PAGE).optional(),
      offset: offsetParameters.offset,
      function_slug: z.string().optional(),
      status: z.string().toUpperCase().pipe(z.enum(TASK_STATES)).optional(),
    }),
    async answer({ query }, reader) {
      const { catalog } = reader;
      const invocations = catalog
        .all(INVOCATIONS)
        .filter((invocation) => isVisible(reader, invocation))
        .filter(({ slug, state }) => slug === (query.function_slug ?? slug) && state === (query.status ?? state))
        .sort((left, right) => right.number - left.number);
      const present = async (one: Invocation): Promise<object> =>
        presentInvocation(catalog, ...(await withResult(reader, one)));
      return { body: await resultsOf(invocations, query, present) };
    },
  }),
  queryRoute({
    ...read,
    path: '/api/invocations/:id',
    summary: 'Get an invocation, with its parameters and logs',
    docs: { answers: { 200: 'Task' } },
    async answer({ params: { id } }, reader) {
      const invocation = found(findInvocation(reader, id), `Invocation '${id}'`);
      const shown = {
        ...presentInvocation(reader.catalog, ...(await withResult(reader, invocation))),
        params: (await payloadAt(reader.journal, reader.tenant, invocation.requestedAt)) ?? null,
        logs: logsOf(invocation),
      };
      return { body: { ...successAndBare('Invocation retrieved successfully', shown), status: invocation.state } };
    },
  }),
  queryRoute({
    ...read,
    path: '/api/result/:task',
    summary: "Get a task's state and result, also at the top level",
    docs: { answers: { 200: 'Task' } },
    async answer({ params }, reader) {
      const task = presentTask(
        ...(await withResult(reader, found(findInvocation(reader, params.task), `Task '${params.task}'`))),
      );
      return { body: success('Task retrieved successfully', task, task) };
    },
  }),
  queryRoute({
    ...read,
    path: '/api/functions/result/:task',
    summary: "Get a task's state and result. One that is not known is PENDING.",
    async answer({ params }, reader) {
      const invocation = findInvocation(reader, params.task);
      const unknown = {
        task_id: params.task,
        status: 'PENDING',
        result: null,
        traceback: null,
        date_created: null,
        date_done: null,
      };
      return {
        body: success(
          'Task retrieved successfully',
          invocation ? presentTask(...(await withResult(reader, invocation))) : unknown,
        ),
      };
    },
  }),
];
