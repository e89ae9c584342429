import type { EventType } from '../events/event.js';
import { BUCKETS, OBJECTS } from './buckets.js';
import { FUNCTIONS } from './functions.js';
import { INVOCATION_EVENTS } from './invocations.js';
import { ExportJobEnded, ImportJobEnded } from './package-jobs.js';
import { QUERIES } from './queries.js';
import { SECRET_TYPES, SECRETS } from './secrets.js';
import { APP_SETTINGS, SITE_SETTINGS } from './settings.js';
import { TAGS } from './tags.js';
import { BUILDS, WORKERS } from './workers.js';

export const MODULE_EVENTS: readonly EventType<object>[] = [
  ...[TAGS, SECRET_TYPES, SECRETS, BUCKETS, OBJECTS, QUERIES, FUNCTIONS, WORKERS, BUILDS].flatMap(
    ({ created, updated, deleted }) => [created, updated, deleted],
  ),
  ...[APP_SETTINGS, SITE_SETTINGS].flatMap(({ created, updated }) => [created, updated]),
  ...INVOCATION_EVENTS,
  ExportJobEnded,
  ImportJobEnded,
];
