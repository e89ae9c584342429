import { z } from 'zod';
import { presentTag, tagNamed, TAGS, type Tag } from '../../contracts/modules/tags.js';
import { isFound, ordering } from '../../platform/http/listing.js';
import { pageOf, pageParameters } from '../../platform/http/paging.js';
import { successAndBare } from '../../platform/http/route.js';
import { BY_DATES } from '../modules/listing.js';
import { queryRoute, type QueryRoute } from '../query.js';

export const TAG_ROUTES: QueryRoute[] = [
  queryRoute({
    method: 'GET',
    path: '/api/tags',
    summary: 'List the tags',
    access: 'admin',
    query: z.strictObject({
      ...pageParameters,
      search: z.string().optional(),
      ordering: ordering<Tag>({ ...BY_DATES, name: ({ name }) => name }, 'name'),
    }),
    answer({ query }, { catalog }) {
      const tags = catalog.all(TAGS).filter(({ name, description }) => isFound(query.search, name, description));
      return { body: pageOf(tags.sort(query.ordering), query, presentTag) };
    },
  }),
  queryRoute({
    method: 'GET',
    path: '/api/tags/:name',
    summary: 'Get a tag',
    access: 'admin',
    answer: ({ params }, { catalog }) => ({
      body: successAndBare('Tag retrieved successfully', presentTag(tagNamed(catalog, params.name))),
    }),
  }),
];
