// Frontend workers are served at `{subdomain}--{tenant}.{VARVE_SITES_DOMAIN}`: one label, for one wildcard certificate.
import type { FastifyRequest } from 'fastify';

/** Every request to a site's host is routed under this path, so no route of the API can be reached there. */
export const SITE_FILES_PATH = '/_site';

export interface SiteHost {
  subdomain: string;
  tenant: string;
}

export function siteLabel({ subdomain, tenant }: SiteHost): string {
  return `${subdomain}--${tenant}`;
}

/** Undefined for a host outside the sites' domain. A subdomain has no double hyphen, but a tenant may. */
export function siteHostOf(host: string | undefined, domain: string): SiteHost | undefined {
  const given = host?.toLowerCase();
  if (!given?.includes(domain)) return undefined;
  const name = given.replace(/\.?(?::\d*)?$/, '');
  if (!name.endsWith(`.${domain}`)) return undefined;
  const [subdomain = '', ...rest] = name.slice(0, -domain.length - 1).split('--');
  return { subdomain, tenant: rest.join('--') };
}

/** Gives the address of each of the tenant's sites, on the port that the request came to. */
export function siteUrls(request: FastifyRequest, domain: string): (subdomain: string) => string {
  const port = /:\d+$/.exec(request.host)?.[0] ?? '';
  return (subdomain) => `${schemeOf(request)}://${siteLabel({ subdomain, tenant: request.tenant })}.${domain}${port}`;
}

/** Where the caller reaches this tenant's API: what comes before `/api/`. */
export function apiBaseOf(request: FastifyRequest): string {
  const prefixed = /^\/+sites?\//.test(request.originalUrl);
  return `${schemeOf(request)}://${request.host}${prefixed ? `/sites/${request.tenant}` : ''}`;
}

function schemeOf({ headers }: FastifyRequest): string {
  return headers['x-forwarded-proto'] === 'https' ? 'https' : 'http';
}
