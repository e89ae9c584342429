// The audit trail's index. It holds no values: the commits themselves are read from the log.
import type { Catalog } from '../../contracts/catalog/catalog.js';
import type { Commit } from '../../contracts/events/commit.js';
import { auditTermsOf } from '../../storage/postgres/audit-terms.js';
import type { Layout } from '../../storage/postgres/layout.js';
import type { Target } from './projector.js';

export function auditDefinitions({ audit }: Layout): string[] {
  return [
    `CREATE TABLE ${audit} (position bigint PRIMARY KEY, time timestamptz NOT NULL, terms text[] COLLATE "C" NOT NULL)`,
    `CREATE INDEX ON ${audit} (time, position)`,
    // A short pending list keeps the pause of the write that merges it short.
    `CREATE INDEX ON ${audit} USING gin (terms) WITH (gin_pending_list_limit = 256)`,
  ];
}

export function indexCommits({ transaction, layout }: Target, commits: readonly Commit[], catalog: Catalog): void {
  const entries = commits.map((commit) => [commit.position, commit.time, auditTermsOf(commit, catalog).join('\n')]);
  transaction.queue({
    text: `INSERT INTO ${layout.audit}
           SELECT (c -> 0)::bigint, (c ->> 1)::timestamptz, string_to_array(c ->> 2, E'\\n') FROM jsonb_array_elements($1) c`,
    values: [JSON.stringify(entries)],
    prepare: true,
  });
}
