import type { Authorizer, Caller } from '../contracts/access/access.js';
import type { Catalog } from '../contracts/catalog/catalog.js';
import type { Journal } from '../event-log/journal.js';
import type { FileStore } from '../platform/files/file-store.js';
import type { Answer, Call, RouteSpec } from '../platform/http/route.js';
import type { Database } from '../platform/postgres/database.js';
import type { LoginLimit } from '../platform/rate-limits.js';
import type { Settings } from '../platform/settings.js';
import type { Tokens } from '../platform/tokens.js';
import type { MongoCheckpoints } from '../storage/mongodb/checkpoints.js';
import type { Command } from './command.js';
import type { Receipt, Submission } from './writer/submission.js';

export interface CommandServices {
  settings: Settings;
  authorizer: Authorizer;
  journal: Journal;
  files: FileStore;
  tokens: Tokens;
  loginLimit: LoginLimit;
  /** Aborted when the process begins to stop, so that long requests can end. */
  stopping: AbortSignal;
  /** The write model's pool. Its commits are not synchronous. */
  database: Database;
  /** Set if MongoDB is. */
  mongo?: MongoCheckpoints;
  /** The catalog at the head of the tenant's log. 404 if there is no such tenant. */
  catalogOf: (tenant: string) => Promise<Catalog>;
  /** Decides and appends a command, for work that is not one command for one request. */
  submit: <Outcome>(tenant: string, submission: Submission<Outcome>) => Promise<Receipt<Outcome>>;
  /** False if the read models did not reach the position in time. */
  projected: (tenant: string, position: number) => Promise<boolean>;
}

/** The services, as one request uses them. */
export interface Commands {
  services: CommandServices;
  /** Runs the command as the caller, under the request's `Idempotency-Key`, and answers once it can be read. */
  execute: <Outcome>(command: Command<Outcome>) => Promise<Answer>;
  /** The caller as of the head of the log, for checks before work that cannot be done inside a decider. */
  caller: () => Promise<Caller>;
}

export interface CommandRoute<Path extends string = string, Body = unknown, Query = unknown> extends RouteSpec<
  Path,
  Body,
  Query
> {
  handle(call: Call<Path, Body, Query>, commands: Commands): Promise<Answer>;
}

export function commandRoute<const Path extends string, Body = undefined, Query = undefined>(
  route: CommandRoute<Path, Body, Query>,
): CommandRoute {
  return route;
}
