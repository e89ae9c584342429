import { conflict } from '../../contracts/errors.js';
import { found, type Defined } from '../../contracts/modules/definitions.js';
import { findSecretType, presentSecretType, SECRET_TYPES, type SecretType } from '../../contracts/modules/secrets.js';
import { successAndBare } from '../../platform/http/route.js';
import { catalogCommand, type CatalogDraft } from '../catalog-draft.js';
import { commandRoute, type CommandRoute } from '../route.js';
import { deleteSecretType, saveSecretType, secretTypeBody } from './deciders.js';

function ownType({ catalog }: CatalogDraft, slug: string): Defined<SecretType> {
  const type = catalog.named(SECRET_TYPES, slug);
  if (!type && findSecretType(catalog, slug)) throw conflict(`Secret type '${slug}' is built in`);
  return found(type, `Secret type '${slug}'`);
}

function shown(type: SecretType): object {
  return successAndBare('Secret type saved successfully', presentSecretType(type));
}

export const SECRET_TYPE_ROUTES: CommandRoute[] = [
  commandRoute({
    method: 'POST',
    path: '/api/secret-types',
    summary: 'Create a secret type',
    docs: { answers: { 201: 'Success' } },
    access: 'admin',
    body: secretTypeBody,
    handle: ({ body }, { execute }) =>
      execute(catalogCommand((draft) => ({ status: 201, body: shown(saveSecretType(draft, body)) }))),
  }),
  commandRoute({
    method: ['PATCH', 'PUT'],
    path: '/api/secret-types/:slug',
    summary: 'Change a secret type',
    access: 'admin',
    body: secretTypeBody.partial(),
    handle: ({ params, body }, { execute }) =>
      execute(catalogCommand((draft) => ({ body: shown(saveSecretType(draft, body, ownType(draft, params.slug))) }))),
  }),
  commandRoute({
    method: 'DELETE',
    path: '/api/secret-types/:slug',
    summary: 'Delete a secret type that no secret has',
    access: 'admin',
    handle: ({ params }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          deleteSecretType(draft, ownType(draft, params.slug));
          return { status: 204 };
        }),
      ),
  }),
];
