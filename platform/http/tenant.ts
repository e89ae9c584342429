import type { FastifyRequest } from 'fastify';
import { DEFAULT_TENANT } from '../../contracts/identity/users.js';

const SITE_PREFIX = /^\/+sites?\/([a-z0-9-]+)(?=\/)/;

/** The URL that routes are matched against. Some clients double the slash after their base URL. */
export function withoutSitePrefix(url: string): string {
  return url.startsWith('/api/') ? url : url.replace(SITE_PREFIX, '').replace(/^\/+/, '/');
}

export function tenantOf(request: FastifyRequest, baseDomain: string | undefined): string {
  const inPath = SITE_PREFIX.exec(request.originalUrl)?.[1];
  if (inPath !== undefined || baseDomain === undefined) return inPath ?? DEFAULT_TENANT;
  const host = request.hostname.toLowerCase();
  return host.endsWith(`.${baseDomain}`) ? host.slice(0, -baseDomain.length - 1) : DEFAULT_TENANT;
}
