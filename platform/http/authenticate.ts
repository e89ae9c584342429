import type { FastifyRequest } from 'fastify';
import { unauthorized } from '../../contracts/errors.js';
import type { Credential } from '../../contracts/identity/credentials.js';
import type { RateLimits } from '../rate-limits.js';
import type { Tokens } from '../tokens.js';

export type Authenticate = (tenant: string, request: FastifyRequest, isWrite: boolean) => Promise<Credential>;

const AUTHORIZATION = /^(?:Bearer|Api-Key) +(\S+)$/i;
const ACCESS = ['access'] as const;
const SESSION = ['session', 'access'] as const;

export function authenticateWith(tokens: Tokens, limits: RateLimits): Authenticate {
  return async (tenant, request, isWrite) => {
    const credential = await credentialOf(tokens, tenant, request);
    await limits.admit(tenant, credential, isWrite);
    return credential;
  };
}

export function sendsCredential({ headers }: FastifyRequest): boolean {
  return headers.authorization !== undefined || headers['x-session-token'] !== undefined;
}

/** `Authorization` wins over `X-Session-Token`. */
export function credentialOf(tokens: Tokens, tenant: string, { headers }: FastifyRequest): Promise<Credential> {
  const token = AUTHORIZATION.exec(headers.authorization ?? '')?.[1];
  if (token !== undefined) return tokens.verify(tenant, ACCESS, token);
  const session = headers['x-session-token'];
  if (typeof session === 'string') return tokens.verify(tenant, SESSION, session);
  return Promise.reject(unauthorized('Authentication credentials were not provided'));
}
