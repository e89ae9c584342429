import { presentTag, tagNamed, TAGS } from '../../contracts/modules/tags.js';
import { successAndBare } from '../../platform/http/route.js';
import { catalogCommand } from '../catalog-draft.js';
import { discard } from '../modules/definitions.js';
import { commandRoute, type CommandRoute } from '../route.js';
import { saveTag, tagBody } from './deciders.js';

export const TAG_ROUTES: CommandRoute[] = [
  commandRoute({
    method: 'POST',
    path: '/api/tags',
    summary: 'Create a tag',
    docs: { answers: { 201: 'Success' } },
    access: 'admin',
    body: tagBody,
    handle: ({ body }, { execute }) =>
      execute(
        catalogCommand((draft) => ({
          status: 201,
          body: successAndBare('Tag created successfully', presentTag(saveTag(draft, body))),
        })),
      ),
  }),
  commandRoute({
    method: ['PATCH', 'PUT'],
    path: '/api/tags/:name',
    summary: 'Change a tag',
    access: 'admin',
    body: tagBody.partial(),
    handle: ({ params, body }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          const tag = saveTag(draft, body, tagNamed(draft.catalog, params.name));
          return { body: successAndBare('Tag updated successfully', presentTag(tag)) };
        }),
      ),
  }),
  commandRoute({
    method: 'DELETE',
    path: '/api/tags/:name',
    summary: 'Delete a tag, and take it off everything',
    access: 'admin',
    handle: ({ params }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          discard(draft, TAGS, tagNamed(draft.catalog, params.name));
          return { status: 204 };
        }),
      ),
  }),
];
