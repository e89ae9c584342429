#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, Option } from 'commander';
import { messageOf } from '../contracts/errors.js';
import type { BackupOptions } from './commands/backup.js';
import type { ExportOptions } from './commands/export.js';
import type { RebuildOptions } from './commands/rebuild.js';
import type { RestoreOptions } from './commands/restore.js';
import type { ServeOptions } from './commands/serve.js';
import type { TypesOptions } from './commands/types.js';
import type { VerifyOptions } from './commands/verify.js';
import { IMPORT_OPTIONS, type ImportFlags } from './import-flags.js';

const { version, description } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')) as {
  version: string;
  description: string;
};

// Each command is loaded when it is called, so that none pays for the others' libraries.
const program = new Command('varve').description(description).version(version).showHelpAfterError();

program
  .command('serve')
  .description('run the server, with embedded PostgreSQL and Cerbos unless their URLs are set')
  .addOption(new Option('--only <service>', 'run one service').choices(['command', 'projection', 'query']))
  .action(async (options: ServeOptions) => (await import('./commands/serve.js')).serve(options));

const importCommand = program
  .command('import')
  .description('load a Data Package, or one CSV or JSON file')
  .argument('<path>', 'a descriptor, a folder, a zip or a data file')
  .action(async (path: string, flags: ImportFlags) => (await import('./commands/import.js')).importFiles(path, flags));
for (const option of IMPORT_OPTIONS) importCommand.addOption(option);

program
  .command('export')
  .description("write an app's tables and rows as a Data Package")
  .argument('<dir>', 'a new or empty folder')
  .requiredOption('--app <slug>', 'the app to export')
  .action(async (dir: string, options: ExportOptions) =>
    (await import('./commands/export.js')).exportApp(dir, options),
  );

program
  .command('types')
  .description("print TypeScript types for an app's tables, for varve/client")
  .requiredOption('--app <slug>', 'the app whose tables to describe')
  .action(async (options: TypesOptions) => (await import('./commands/types.js')).printTypes(options));

program
  .command('rebuild')
  .description('rebuild read models from the log, and return when they are live')
  .option('--app <slug>', "only this app's tables")
  .option('--table <name>', 'only this table of the app')
  .action(async (options: RebuildOptions) => (await import('./commands/rebuild.js')).rebuild(options));

program
  .command('verify')
  .description("check the log's hash chain, and compare the live read models with a replay")
  .option('--position <position>', 'a position that an earlier check printed')
  .option('--hash <hash>', 'the hash that was printed with it')
  .action(async (options: VerifyOptions) => (await import('./commands/verify.js')).verify(options));

program
  .command('backup')
  .description("write every tenant's log, wrapped keys and files to one file")
  .argument('<file>')
  .option('--site <slug>', 'only this tenant')
  .action(async (file: string, options: BackupOptions) => (await import('./commands/backup.js')).backup(file, options));

program
  .command('restore')
  .description('fill an empty installation from a backup, under the same master key')
  .argument('<file>')
  .option('--site <slug>', 'only this tenant')
  .option('--until <moment>', 'leave out what came after this time or, with --site, this position')
  .action(async (file: string, options: RestoreOptions) =>
    (await import('./commands/restore.js')).restore(file, options),
  );

try {
  await program.parseAsync();
} catch (error) {
  // A failed command may have left sockets open, so the process is ended, once the message is out.
  process.stderr.write(`varve: ${messageOf(error)}\n`, () => process.exit(1));
}
