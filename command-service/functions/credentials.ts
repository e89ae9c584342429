import { z } from 'zod';
import type { Sealed } from '../../contracts/events/event.js';
import type { AppFunction } from '../../contracts/modules/functions.js';
import { PLACEHOLDER, SECRETS_SUBJECT } from '../../contracts/modules/secrets.js';
import type { Sealer } from '../../contracts/sealer.js';

type Headers = Record<string, string>;

const headerName = z
  .string()
  .regex(/^[\w!#$%&'*+.^`|~-]{1,100}$/, 'must be a header name')
  .refine(
    (name) => !/^(?:host|connection|content-length|transfer-encoding|upgrade|expect)$/i.test(name),
    'is set by Varve',
  );
const headerValue = z.string().regex(/^[\t\x20-\x7e]{0,8192}$/, 'must be up to 8,192 printable ASCII characters');
export const headersSchema = z.record(headerName, headerValue);

/** With its type alone, it keeps the credential that the function has. */
export const authConfigSchema = z.preprocess(
  (config) => (JSON.stringify(config) === '{}' ? null : config),
  z
    .discriminatedUnion('type', [
      z.strictObject({ type: z.literal('none') }),
      z.strictObject({ type: z.literal('bearer'), token: headerValue.optional() }),
      z.strictObject({ type: z.literal('basic'), username: z.string().optional(), password: z.string().optional() }),
      z.strictObject({ type: z.literal('api_key'), header_name: headerName.optional(), key: headerValue.optional() }),
      z.strictObject({ type: z.literal('custom'), headers: headersSchema.optional() }),
    ])
    .nullable(),
);
type AuthConfig = z.infer<typeof authConfigSchema>;

export interface SealedAuth {
  type: AppFunction['authType'];
  credential?: Sealed;
}

export async function sealAuth(sealer: Sealer, tenant: string, config: AuthConfig): Promise<SealedAuth> {
  if (!config || config.type === 'none') return { type: null };
  const headers = Object.values(config).includes(PLACEHOLDER) ? undefined : headersFor(config);
  const [credential] = await sealer.seal(
    tenant,
    headers ? [{ subject: SECRETS_SUBJECT, text: JSON.stringify(headers) }] : [],
  );
  return { type: config.type, credential };
}

export async function openAuth(sealer: Sealer, tenant: string, { credential }: AppFunction): Promise<Headers> {
  const [text = '{}'] = await sealer.open(tenant, credential ? [credential] : []);
  return JSON.parse(text) as Headers;
}

function headersFor(config: Exclude<AuthConfig, null | { type: 'none' }>): Headers | undefined {
  switch (config.type) {
    case 'bearer':
      return config.token === undefined ? undefined : { authorization: `Bearer ${config.token}` };
    case 'basic': {
      const { username, password = '' } = config;
      if (username === undefined) return undefined;
      return { authorization: `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}` };
    }
    case 'api_key':
      return config.key === undefined ? undefined : { [config.header_name ?? 'x-api-key']: config.key };
    case 'custom':
      return config.headers;
  }
}
