import type { Catalog } from '../../contracts/catalog/catalog.js';
import { TABLES } from '../../contracts/catalog/entries.js';
import type { Commit } from '../../contracts/events/commit.js';

/** The audit index files each commit under terms, by which it can be searched. */
export function auditTerm(facet: 'actor' | 'app' | 'table' | 'type', value: string | number): string {
  return `${facet}:${value}`;
}

export function auditTermsOf(commit: Commit, catalog: Catalog): string[] {
  const apps = new Set<number>();
  const tables = new Set<number>();
  const types = new Set<string>();
  for (const { app, table, type } of commit.events) {
    types.add(type);
    if (table !== undefined) tables.add(table);
    if (app !== undefined && app !== null) apps.add(app);
  }
  const terms = [auditTerm('actor', commit.actor)];
  for (const table of tables) {
    terms.push(auditTerm('table', table));
    apps.add(catalog.require(TABLES, table).app);
  }
  for (const app of apps) terms.push(auditTerm('app', app));
  for (const type of types) terms.push(auditTerm('type', type));
  return terms;
}
