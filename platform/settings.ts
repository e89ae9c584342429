import { resolve } from 'node:path';
import { z } from 'zod';
import { DEFAULT_LIMITS, limitSetting, type Limits } from '../contracts/limits.js';

export type Environment = Readonly<Record<string, string | undefined>>;

const count = z.coerce.number().int().positive();

const rate = z.union([z.literal('off'), count], 'must be a positive whole number, or off');
const origins = z
  .string()
  .transform((text) =>
    text
      .toLowerCase()
      .split(/[\s,]+/)
      .filter(Boolean),
  )
  .pipe(z.array(z.string().regex(/^[a-z][\w+.-]*:\/\/[^/]+$/, 'must be an origin such as https://app.example.com')))
  .default([]);

const VARIABLES = z.object({
  VARVE_HOST: z.string().default('127.0.0.1'),
  VARVE_PORT: z.coerce.number().int().min(0).max(65535).default(8000),
  VARVE_DATA_DIR: z.string().default('./.varve'),
  VARVE_LOG_LEVEL: z.enum(['fatal', 'error', 'warn', 'info', 'debug', 'trace', 'silent']).default('info'),
  VARVE_ADMIN_EMAIL: z.email().default('admin@example.com'),
  VARVE_ADMIN_PASSWORD: z.string().optional(),
  VARVE_MASTER_KEY: z
    .base64()
    .refine((key) => Buffer.from(key, 'base64').length === 32, 'must be 32 bytes in base64')
    .optional(),
  VARVE_POSTGRES_URL: z.string().optional(),
  VARVE_CERBOS_URL: z.string().optional(),
  VARVE_CERBOS_BINARY: z.string().optional(),
  VARVE_CERBOS_ADMIN_USER: z.string().optional(),
  VARVE_CERBOS_ADMIN_PASSWORD: z.string().optional(),
  VARVE_MONGODB_URL: z.string().optional(),
  VARVE_KURRENTDB_URL: z
    .string()
    .regex(/^esdb(\+discover)?:\/\/./, 'must be a URL such as esdb://localhost:2113?tls=false')
    .optional(),
  VARVE_KAFKA_BROKERS: z
    .string()
    .transform((text) => text.split(/[\s,]+/).filter(Boolean))
    .pipe(z.array(z.string().regex(/^[\w.-]+:\d{1,5}$/, 'must be host:port, with commas between several')).min(1))
    .optional(),
  VARVE_KAFKA_TOPIC: z
    .string()
    .regex(/^[\w.-]{1,200}$/, 'must be letters, digits, dots, hyphens and underscores')
    .default('varve.commits'),
  VARVE_KAFKA_PARTITIONS: count.default(12),
  VARVE_KAFKA_TLS: z.stringbool().default(false),
  VARVE_KAFKA_SASL: z.enum(['plain', 'scram-sha-256', 'scram-sha-512']).default('scram-sha-512'),
  VARVE_KAFKA_USERNAME: z.string().optional(),
  VARVE_KAFKA_PASSWORD: z.string().optional(),
  VARVE_S3_URL: z.string().optional(),
  VARVE_FILES_DIR: z.string().optional(),
  VARVE_SITES_DOMAIN: z.string().toLowerCase().default('sites.localhost'),
  VARVE_ALLOW_PRIVATE_WEBHOOKS: z.stringbool().default(false),
  VARVE_BASE_DOMAIN: z.string().toLowerCase().optional(),
  VARVE_RATE_LIMIT: rate.default(6000),
  VARVE_WRITE_BURST: rate.default(200),
  VARVE_LOGIN_LIMIT: rate.default(10),
  VARVE_CORS_ORIGINS: origins,
  VARVE_REDIRECT_ORIGINS: origins,
  VARVE_OIDC_ISSUER: z.string().optional(),
  VARVE_OIDC_AUDIENCE: z.string().optional(),
  VARVE_OIDC_JWKS_URL: z.url().optional(),
  VARVE_OIDC_USER_CLAIM: z.string().default('email'),
  VARVE_OIDC_TENANT_CLAIM: z.string().optional(),
  VARVE_PROJECTION_WAIT_MS: count.default(5000),
  VARVE_GRAPH_MAX_DEPTH: count.default(10),
});

/** Each setting keeps the name of its variable, so that code, messages and docs say the same thing. */
export type Settings = Readonly<z.infer<typeof VARIABLES> & { limits: Limits }>;

export function readSettings(environment: Environment = process.env): Settings {
  const given = Object.fromEntries(Object.entries(environment).filter(([, value]) => value !== ''));
  given.VARVE_GRAPH_MAX_DEPTH ??= given.DATA_SERVICE_GRAPH_MAX_DEPTH;
  const variables = parse(VARIABLES, given);
  if (`.${variables.VARVE_BASE_DOMAIN ?? ''}`.endsWith(`.${variables.VARVE_SITES_DOMAIN}`)) {
    throw new Error("VARVE_SITES_DOMAIN: must not contain VARVE_BASE_DOMAIN, or sites would take the tenants' hosts");
  }
  const limits = { ...DEFAULT_LIMITS };
  for (const limit of Object.keys(limits) as (keyof Limits)[]) {
    const name = limitSetting(limit);
    limits[limit] = parse(z.object({ [name]: count.optional() }), given)[name] ?? limits[limit];
  }
  return { ...variables, VARVE_DATA_DIR: resolve(variables.VARVE_DATA_DIR), limits };
}

function parse<T>(schema: z.ZodType<T>, environment: Environment): T {
  const result = schema.safeParse(environment);
  if (result.success) return result.data;
  throw new Error(result.error.issues.map((issue) => `${issue.path.join('.')}: ${issue.message}`).join('\n'));
}
