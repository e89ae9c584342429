import { z } from 'zod';
import type { App } from '../../contracts/catalog/entries.js';
import { nameSchema } from '../../contracts/catalog/names.js';
import { invalid } from '../../contracts/errors.js';
import { jsonObjectSchema } from '../../contracts/events/event.js';
import { FUNCTIONS, modeSchema, presentFunction, type AppFunction } from '../../contracts/modules/functions.js';
import type { Sealer } from '../../contracts/sealer.js';
import type { CatalogDraft } from '../catalog-draft.js';
import { appModuleRoutes } from '../modules/app-module.js';
import { descriptionSchema, identify, namedBody, orKept, save } from '../modules/definitions.js';
import { tagIds, tagList } from '../tags/deciders.js';
import { authConfigSchema, headersSchema, sealAuth, type SealedAuth } from './credentials.js';

const LONGEST_CODE = 1024 * 1024;

const webhookUrl = z
  .url({ protocol: /^https?$/, error: 'must be an http or https URL', abort: true })
  .max(2000)
  .refine((url) => !new URL(url).username && !new URL(url).password, 'must hold no credential: use auth_config');

export const functionBody = namedBody.extend({
  description: descriptionSchema.optional(),
  execution_mode: modeSchema.optional(),
  environment: nameSchema.optional(),
  is_active: z.boolean().optional(),
  is_public: z.boolean().optional(),
  async_mode: z.boolean().optional(),
  code: z.string().max(LONGEST_CODE).nullish(),
  webhook_url: webhookUrl.nullish(),
  headers: headersSchema.optional(),
  auth_config: authConfigSchema.optional(),
  config: jsonObjectSchema.optional(),
  tags: tagList,
});
type Body = Partial<z.infer<typeof functionBody>>;

export type FunctionDetails = Omit<Body, 'auth_config'> & { auth?: SealedAuth };

export async function sealFunction(
  { auth_config: config, ...body }: Body,
  tenant: string,
  sealer: Sealer,
): Promise<FunctionDetails> {
  return config === undefined ? body : { ...body, auth: await sealAuth(sealer, tenant, config) };
}

export function saveFunction(draft: CatalogDraft, app: App, details: FunctionDetails, old?: AppFunction): AppFunction {
  const mode = details.execution_mode ?? old?.mode ?? 'app';
  const code = orKept(details.code, old?.code) ?? '';
  const url = orKept(details.webhook_url, old?.webhookUrl);
  if (mode === 'app' && code === '') throw invalid([{ field: 'code', message: 'is required' }]);
  if (mode === 'proxy' && url === null) throw invalid([{ field: 'webhook_url', message: 'is required' }]);
  const authType = orKept(details.auth?.type, old?.authType);
  return save(draft, FUNCTIONS, old, {
    app: app.id,
    ...identify(details, old),
    description: details.description ?? old?.description ?? '',
    mode,
    environment: details.environment ?? old?.environment ?? 'python',
    isActive: details.is_active ?? old?.isActive ?? true,
    isPublic: details.is_public ?? old?.isPublic ?? false,
    asyncMode: details.async_mode ?? old?.asyncMode ?? false,
    code,
    webhookUrl: url,
    headers: details.headers ?? old?.headers ?? {},
    authType,
    credential: details.auth?.credential ?? (old?.authType === authType ? old.credential : null),
    config: details.config ?? old?.config ?? {},
    tags: tagIds(draft, details.tags, old),
  });
}

export const FUNCTION_ROUTES = appModuleRoutes('functions', {
  noun: 'Function',
  kind: FUNCTIONS,
  body: functionBody,
  prepare: (body, tenant, { journal }) => sealFunction(body, tenant, journal.sealer),
  save: saveFunction,
  present: presentFunction,
});
