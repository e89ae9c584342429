import type { FastifyRequest } from 'fastify';
import { unauthorized } from '../../contracts/errors.js';
import type { Credential } from '../../contracts/identity/principal.js';
import type { Tokens } from '../tokens.js';

export type Authenticate = (tenant: string, request: FastifyRequest) => Promise<Credential>;

export function authenticateWith(tokens: Tokens): Authenticate {
  return async (tenant, { headers }) => {
    const token = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
    if (token === undefined) throw unauthorized('Authentication credentials were not provided');
    return tokens.verify(tenant, 'access', token);
  };
}
