import { Option } from 'commander';
import { PROVIDERS } from '../contracts/catalog/entries.js';

export type ImportFlags = {
  app: string;
  table?: string;
  provider?: string;
  encoding?: string;
  dryRun?: boolean;
} & Record<string, string | boolean | undefined>;

// Each is a parameter of the import route, with hyphens for its underscores.
const READING = [
  new Option('--format <format>', 'if the file name does not say').choices(['csv', 'tsv', 'json', 'ndjson']),
  new Option('--encoding <name>', 'of a file that is not Unicode, such as windows-1252'),
  new Option('--delimiter <char>', "between cells, or 'tab'"),
  new Option('--quote-char <char>', "around cells, or '' for none"),
  new Option('--escape-char <char>', 'before a quote inside quotes, if quotes are not doubled'),
  new Option('--comment-char <char>', 'at the start of a line that is skipped'),
  new Option('--header <true|false>', 'whether the first row names the columns'),
  new Option('--header-rows <rows>', 'the rows that name the columns, such as 3 or 1,2'),
  new Option('--skip-rows <rows>', 'rows to leave out, such as 2,140'),
  new Option('--missing-values <texts>', 'cells that mean no value, such as n/a,-'),
  new Option('--date-order <order>', 'of dates such as 03/04/2026').choices(['dmy', 'mdy']),
  new Option('--decimal-char <char>', 'of numbers such as 1,234').choices(['.', ',']),
  new Option('--ignore-unknown', 'leave out columns that the table lacks'),
];

const WRITING = [
  new Option('--mode <mode>', 'upsert changes the rows that exist').choices(['create', 'upsert']),
  new Option('--unique-fields <names>', 'the unique key by which an upsert finds them'),
  new Option('--dry-run', 'check the rows, or show the schema of a new table, and change nothing'),
  new Option('--restart', 'start from the first row, even if an earlier run stopped part of the way'),
];

export const IMPORT_OPTIONS = [
  new Option('--app <slug>', 'created if need be').makeOptionMandatory(),
  new Option('--table <name>', "for one file, the table's name; in a package, the one resource to load"),
  new Option('--provider <provider>', 'of new tables').choices(PROVIDERS),
  ...WRITING,
  ...READING,
];

const parameterOf = (option: Option): string => option.name().replaceAll('-', '_');

export function parametersOf(flags: ImportFlags): Record<'reading' | 'writing', Record<string, string>> {
  const given = (options: readonly Option[]): Record<string, string> =>
    Object.fromEntries(
      options.flatMap((option) => {
        const value = flags[option.attributeName()];
        return value === undefined ? [] : [[parameterOf(option), String(value)]];
      }),
    );
  return { reading: given(READING), writing: given(WRITING) };
}

/** The server's advice names parameters, such as `date_order=dmy`, and here they are flags. Quoted text is left alone. */
export function inFlagWords(message: string): string {
  return message.replace(/(?<!\w)'[^']*'|\b([a-z_]+)(=true\b|=)?/g, (text, word?: string, equals?: string) => {
    const option = [...READING, ...WRITING].find((candidate) => parameterOf(candidate) === word);
    if (!option || (!equals && !word?.includes('_'))) return text;
    return `--${option.name()}${option.required ? (equals?.replace('=', ' ') ?? '') : ''}`;
  });
}
