import { z } from 'zod';
import type { Catalog, Kind } from '../catalog/catalog.js';
import { jsonObjectSchema } from '../events/event.js';
import type { FieldId } from '../schema/table-schema.js';

export type Match = { expr: string } | { all: Matches } | { any: Matches } | { none: Matches };
interface Matches {
  of: Match[];
}

const matches = z.strictObject({
  of: z
    .array(z.lazy(() => match))
    .min(1)
    .max(200),
});
const match: z.ZodType<Match> = z.union(
  [
    z.strictObject({ expr: z.string() }),
    z.strictObject({ all: matches }),
    z.strictObject({ any: matches }),
    z.strictObject({ none: matches }),
  ],
  'must be {expr}, {all: {of}}, {any: {of}} or {none: {of}}',
);

const name = z.string().min(1).max(255);
const names = z.array(name).max(200);
const effect = z.enum(['EFFECT_ALLOW', 'EFFECT_DENY']);
const condition = z.strictObject({ match }).optional();
const list = <Item extends z.ZodType>(item: Item): z.ZodArray<Item> => z.array(item).max(500);

const common = {
  name,
  description: z.string().max(1000).optional(),
  disabled: z.boolean().optional(),
  variables: z.record(name, z.string()).optional(),
  constants: jsonObjectSchema.optional(),
  metadata: jsonObjectSchema.optional(),
};
const scope = z
  .string()
  .regex(/^[\w-]+(\.[\w-]+)*$/, 'must be words of letters, digits, _ and -, joined by dots')
  .optional();

/** The portable form. Events store it, so it only ever gains optional keys. */
export const policyDefinitionSchema = z.discriminatedUnion('policy_type', [
  z.strictObject({
    policy_type: z.literal('resource'),
    entity_type: name.optional(),
    ...common,
    scope,
    import_derived_roles: names.optional(),
    rules: list(
      z.strictObject({
        name: name.optional(),
        actions: names.min(1),
        effect,
        roles: names.optional(),
        derived_roles: names.optional(),
        condition,
      }),
    ),
  }),
  z.strictObject({
    policy_type: z.literal('role'),
    ...common,
    scope,
    parent_roles: names.optional(),
    rules: list(z.strictObject({ name: name.optional(), resource: name, allow_actions: names.min(1), condition })),
  }),
  z.strictObject({
    policy_type: z.literal('derived_role'),
    ...common,
    definitions: list(z.strictObject({ name, parent_roles: names.min(1), condition })).min(1),
  }),
  z.strictObject({
    policy_type: z.literal('principal'),
    ...common,
    scope,
    rules: list(z.strictObject({ name: name.optional(), resource: name, actions: names.min(1), effect, condition })),
  }),
]);

export type PolicyDefinition = z.infer<typeof policyDefinitionSchema>;
export type DefinitionOf<Type> = Extract<PolicyDefinition, { policy_type: Type }>;
export type Condition = z.infer<typeof condition>;
export type PolicyEffect = z.infer<typeof effect>;

/** A field that a policy calls by another name than the one it has now. */
export interface FieldAlias {
  table: number;
  name: string;
  field: FieldId;
}

export interface Policy {
  id: number;
  app: number;
  /** As it was saved, except that a principal policy's name is the user's id. */
  definition: PolicyDefinition;
  /** What each table name in the definition meant when it was saved. */
  tables: { name: string; table: number }[];
  aliases: FieldAlias[];
  createdAt: string;
  updatedAt: string;
}

export const POLICIES: Kind<Policy> = { name: 'policy', names: () => [] };

const NO_POLICIES: readonly Policy[] = [];
const policiesByApp = new WeakMap<readonly Policy[], Map<number, Policy[]>>();

/** The same array comes back until some policy of the tenant changes. */
export function policiesOf(catalog: Catalog, app: number): readonly Policy[] {
  const all = catalog.all(POLICIES);
  let byApp = policiesByApp.get(all);
  if (!byApp) {
    byApp = new Map();
    for (const policy of all) (byApp.get(policy.app) ?? byApp.set(policy.app, []).get(policy.app))?.push(policy);
    policiesByApp.set(all, byApp);
  }
  return byApp.get(app) ?? NO_POLICIES;
}
