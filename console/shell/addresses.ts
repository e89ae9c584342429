import type { Table } from '../api/types.js';

const [, base = '/console', site = ''] = /^((?:\/sites?\/([a-z0-9-]+))?\/console)/.exec(location.pathname) ?? [];

/** The console is also served under a site's prefix, which then names the site to sign in to. */
export const BASE = base;
export const SITE_IN_ADDRESS = site;

// Slugs and table names hold nothing that a path must escape.
export function appPage(app: string): string {
  return `/apps/${app}`;
}

export function tablePage({ app_slug, name }: Pick<Table, 'app_slug' | 'name'>): string {
  return `${appPage(app_slug)}/tables/${name}`;
}
