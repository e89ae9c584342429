import { createHash } from 'node:crypto';
import type { Caller } from '../../contracts/access/access.js';
import { Refusal, unavailable } from '../../contracts/errors.js';
import { UNFINISHED_IMPORTS } from '../../contracts/records/imports.js';
import { asRefusal } from '../../platform/http/error-answer.js';
import { success, type Answer } from '../../platform/http/route.js';
import {
  describeFileProblem,
  FileRefusal,
  MOST_PROBLEMS,
  type FileProblem,
} from '../../platform/tabular/file-problems.js';
import { submitStep, type Asker } from '../asker.js';
import type { Command } from '../command.js';
import type { Commands } from '../route.js';
import { decideImportRows, decideProgress, type ImportMode, type ImportStep } from './decide-import.js';
import { inTableOrder, orderRows, planCommits } from './plan-commits.js';
import { problemsIn, stoppedAfter } from './refusals.js';
import type { Spool } from './spool.js';
import { stage, type Staging, type TableImport } from './stage.js';

export interface ImportRequest {
  call: Asker;
  commands: Commands;
  caller: Caller;
  imports: readonly TableImport[];
  mode: ImportMode;
  dryRun: boolean;
  /** Forgets how far the same files got before. */
  restart: boolean;
}

/** How many rows an earlier request had imported. */
type Outcome = number;

const FIRST_TIME = new Refusal(404, 'NOT_FOUND', 'No request was made with this key');

/** Reads the files, rehearses every commit, and only then makes them. */
export async function runImport(request: ImportRequest, spool: Spool): Promise<Answer> {
  const imports = inTableOrder(request.imports);
  const { limits } = request.commands.services.settings;
  const staging = await stage(imports, request.mode, spool, limits, () => checkpoint(request));
  return new ImportRun({ ...request, imports }, staging).run();
}

function checkpoint({ call, commands }: ImportRequest): void {
  if (commands.services.stopping.aborted) throw unavailable('The server is stopping');
  if (call.request.raw.socket.destroyed) throw unavailable('The client has gone');
}

class ImportRun {
  private readonly id: string;

  constructor(
    private readonly request: ImportRequest,
    private readonly staging: Staging,
  ) {
    const { caller, imports, mode } = request;
    const inputs = imports.map(({ table, sources, options, described }) => [
      [table.id, table.schema.foreignKeys.map(({ id }) => id)],
      [sources.map(({ digest }) => digest), Object.entries(options).sort(), described],
    ]);
    this.id = createHash('sha256')
      .update(JSON.stringify([caller.principal.id, mode, inputs]))
      .digest('base64url');
  }

  async run(): Promise<Answer> {
    const { call, commands, caller, imports, dryRun, restart } = this.request;
    const { rows } = this.staging;
    const repeated = dryRun ? undefined : await this.firstAnswer();
    if (repeated) return repeated;

    const tables = imports.map(({ table }) => table);
    const order = await orderRows(rows, tables, caller.catalog);
    const recorded = (await commands.services.catalogOf(call.tenant)).get(UNFINISHED_IMPORTS, this.id)?.done ?? 0;
    const done = restart ? 0 : recorded;
    const commits = planCommits(rows, order, done, commands.services.settings.limits);
    if (dryRun || commits.length > 1) await this.rehearse(commits, done);
    return dryRun
      ? this.answer(done)
      : this.commit(commits, { id: this.id, tables, recorded, done, total: rows.count });
  }

  /** Under an `Idempotency-Key` that is known, the writer answers without heeding what a command decides. */
  private async firstAnswer(): Promise<Answer | undefined> {
    if (this.request.call.request.headers['idempotency-key'] === undefined) return undefined;
    try {
      return await this.request.commands.execute(
        this.command(() => {
          throw FIRST_TIME;
        }),
      );
    } catch (error) {
      if (error === FIRST_TIME) return undefined;
      throw error;
    }
  }

  private async rehearse(commits: readonly Int32Array[], done: number): Promise<void> {
    const { rows } = this.staging;
    const { mode } = this.request;
    const promised = (claim: string): boolean => rows.claims.get(claim) !== undefined;
    const problems: FileProblem[] = [];
    let first: Refusal | undefined;
    for (const numbers of commits) {
      checkpoint(this.request);
      const staged = rows.read(numbers);
      try {
        await this.submit(function* (context) {
          yield* decideImportRows(context, staged, mode, promised);
          return { events: [], outcome: done };
        });
      } catch (error) {
        if (!(error instanceof Refusal && error.details.problems?.length)) throw error;
        first ??= error;
        if (problems.push(...problemsIn(error, staged)) >= MOST_PROBLEMS) break;
      }
    }
    if (first) throw new FileRefusal(problems.slice(0, MOST_PROBLEMS), first);
  }

  private async commit(commits: readonly Int32Array[], start: ImportStep): Promise<Answer> {
    const { call, commands, mode } = this.request;
    let [reached, lastPosition, projectionKeepsUp] = [start, 0, true];
    for (const numbers of commits) {
      const staged = this.staging.rows.read(numbers);
      const step = { ...reached, done: reached.done + staged.length };
      const decide: Command<Outcome>['decide'] = function* (context) {
        const progress = decideProgress(context, step, staged.length);
        return { events: [...(yield* decideImportRows(context, staged, mode)), ...progress], outcome: start.done };
      };
      try {
        checkpoint(this.request);
        if (numbers === commits.at(-1)) return await commands.execute(this.command(decide));
        const position = await this.submit(decide);
        reached = { ...step, recorded: step.done };
        // Running far ahead of the read models would make every other write of the tenant wait for them.
        projectionKeepsUp &&= await commands.services.projected(call.tenant, lastPosition);
        lastPosition = position;
      } catch (error) {
        const refusal = asRefusal(error, commands.services.settings.limits);
        throw refusal ? stoppedAfter(reached, refusal, staged) : error;
      }
    }
    throw new Error('An import was planned with no commit');
  }

  private command(decide: Command<Outcome>['decide']): Command<Outcome> {
    return { content: this.id, decide, respond: ({ outcome }) => this.answer(outcome) };
  }

  private async submit(decide: Command<Outcome>['decide']): Promise<number> {
    const { call, commands } = this.request;
    return (await submitStep(commands.services, call, { decide })).position;
  }

  private answer(resumedFrom: Outcome): Answer {
    const { rows, warnings } = this.staging;
    const { imports, dryRun } = this.request;
    const counts = new Map(rows.tableRanges().map(([start, end]) => [rows.originOf(start).table, end - start]));
    const data = {
      imported_count: dryRun ? 0 : rows.count,
      row_count: rows.count,
      resumed_from: resumedFrom,
      dry_run: dryRun,
      tables: imports.map(({ table }) => ({ name: table.name, row_count: counts.get(table) ?? 0 })),
      warnings: warnings.map(describeFileProblem),
    };
    return { body: success(dryRun ? `${rows.count} row(s) can be imported` : `Imported ${rows.count} row(s)`, data) };
  }
}
