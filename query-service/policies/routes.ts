import { RE2JS } from 're2js';
import { z } from 'zod';
import { appNamed } from '../../contracts/catalog/entries.js';
import { invalid, messageOf } from '../../contracts/errors.js';
import { flag } from '../../platform/http/input.js';
import { pageOf, pageParameters } from '../../platform/http/paging.js';
import { APP_PATH, success } from '../../platform/http/route.js';
import { livePolicies, policyId, policyWithId, presentPolicy } from '../../policies/portable.js';
import { queryRoute } from '../query.js';
import { CHECK_ROUTES } from './check.js';

function finderOf(pattern = ''): (text: string) => boolean {
  try {
    const compiled = RE2JS.compile(pattern);
    return (text) => compiled.matcher(text).find();
  } catch (error) {
    throw invalid([{ field: 'name_regexp', message: messageOf(error) }]);
  }
}

export const POLICY_ROUTES = [
  queryRoute({
    method: 'GET',
    path: `${APP_PATH}/policies`,
    summary: "List an app's policies",
    access: 'admin',
    query: z.strictObject({
      ...pageParameters,
      name_regexp: z.string().max(1000).optional(),
      policy_type: z.enum(['resource', 'role', 'derived_role', 'principal']).optional(),
      include_disabled: flag.default(false),
    }),
    answer({ params, query }, { catalog }) {
      const isWanted = finderOf(query.name_regexp);
      const policies = livePolicies(catalog, appNamed(catalog, params.app))
        .filter(({ definition }) => query.include_disabled || !definition.disabled)
        .filter(({ definition: { policy_type: type } }) => (query.policy_type ?? type) === type)
        .filter((policy) => isWanted(policyId(catalog, policy).replace(/:default(:[^:]+)?$/, '')));
      return { body: pageOf(policies, query, (policy) => presentPolicy(catalog, policy)) };
    },
  }),
  queryRoute({
    method: 'GET',
    path: `${APP_PATH}/policies/:id`,
    summary: 'Get a policy',
    access: 'admin',
    answer({ params }, { catalog }) {
      const policy = policyWithId(catalog, appNamed(catalog, params.app), params.id);
      return { body: success('Policy retrieved successfully', presentPolicy(catalog, policy)) };
    },
  }),
  ...CHECK_ROUTES,
];
