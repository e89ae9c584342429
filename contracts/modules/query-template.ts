// Reads the template language of saved queries. The PostgreSQL role is what confines a query, not this parser.
import { invalid } from '../errors.js';
import { nestsDeeperThan, parseJson, type Json } from '../json/json.js';
import { DEFAULT_LIMITS } from '../limits.js';

export interface Placeholder {
  name: string;
  fallback?: Json;
}

export type Part =
  | { kind: 'sql'; text: string }
  | ({ kind: 'value' } & Placeholder)
  /** A string literal with placeholders in it, which is bound as one value. */
  | { kind: 'text'; pieces: (string | Placeholder)[] }
  | { kind: 'choice'; branches: Branch[] };

export interface Branch {
  /** Absent for `else`. */
  test?: { name: string; negated: boolean };
  parts: Part[];
}

export const LONGEST_QUERY = 100_000;
const DEEPEST_CHOICE = 32;

function alternatives(...patterns: RegExp[]): string {
  return patterns.map(({ source }) => source).join('|');
}

// What is left open runs to the end of the text.
const TOKEN = new RegExp(
  alternatives(
    /(\$\w*\$)[^]*?(?:\1|$)/,
    /--[^\n]*|\/\*[^]*?(?:\*\/|$)/,
    /\{\{[^]*?(?:\}\}|$)|\{%[^]*?(?:%\}|$)/,
    /[eE]'(?:[^'\\]|\\[^]|'')*'?/,
    /'(?:\{\{[^{}]*\}\}|[^']|'')*'?/,
    /"[^"]*"?|[\w$]+|[^]/,
  ),
  'g',
);
const PLACEHOLDER = /^\{\{\s*([A-Za-z_]\w*)\s*(?:\|\s*default\((.*)\)\s*)?\}\}$/s;
const TAG = /^\{%-?\s*(?:(if|elif)\s+(not\s+)?([A-Za-z_]\w*)|(else|endif))\s*-?%\}$/;

// Every role may read PostgreSQL's catalogs, which hold the names of other tenants' tables, and may take locks.
const INTERNAL_NAMES = alternatives(
  /pg_\w*|information_schema|format_type|oidvectortypes|(?:obj|col|shobj)_description|has_\w+_privilege/,
  /(?:to)?_?reg(?:class|type|role|namespace|proc|oper)\w*|(?:make|_)?aclitem\w*|acl(?:default|explode)/,
  /\w+_to_xml\w*|ts_stat|ts_rewrite|dblink\w*|set_config|current_setting|nextval|currval|setval/,
  /lo_(?:creat|create|open|get|put|import|export|unlink|from_bytea)/,
  // Given an object's number, these name it or its columns, if only in an error.
  /(?:record|array|domain|enum|(?:any(?:compatible)?)?(?:multi)?range)_in|(?:fmgr_\w+|plpgsql)_validator|amvalidate/,
  /binary_upgrade_\w+|brin_(?:de)?summarize_\w+|gin_clean_pending_list|row_security_active/,
  /satisfies_hash_partition|currtid2/,
);
// A Unicode escape could spell any of them.
const SERVER_INTERNALS = new RegExp(`\\b(?:${INTERNAL_NAMES})\\b|u&['"]`, 'i');

function fault(message: string): Error {
  return invalid([{ field: 'query_text', message }]);
}

/** Looks inside strings too, so that it cannot disagree with PostgreSQL about where one ends. */
export function refuseServerInternals(sql: string): void {
  const word = SERVER_INTERNALS.exec(sql)?.[0];
  if (word) throw fault(`must not mention '${word}': a query may read only its app's tables`);
}

export function parseTemplate(text: string): Part[] {
  const root: Part[] = [];
  const open: Branch[][] = [];
  let ended = false;
  for (const [token] of text.matchAll(TOKEN)) {
    const parts = open.at(-1)?.at(-1)?.parts ?? root;
    if (token.startsWith('{%')) readTag(token, parts, open);
    else if (/^(?:\s|--|\/\*)/.test(token)) addSql(parts, token === '\n' ? token : ' ');
    else if (ended) throw fault('must be one statement');
    else if (token === ';') ended = true;
    else if (token.startsWith('{{')) parts.push({ kind: 'value', ...readPlaceholder(token) });
    else if (/^\$\d/.test(token)) throw fault(`must name its parameters, as in {{ name }}, and not use ${token}`);
    else if (token.startsWith("'")) addLiteral(parts, token);
    else addSql(parts, token);
  }
  if (open.length > 0) throw fault('has an {% if %} without its {% endif %}');
  return root;
}

/** Refuses what is plainly not a read, so that the mistake shows when the query is saved. */
export function checkTemplate(text: string): void {
  const [first] = parseTemplate(text).filter((part) => part.kind !== 'sql' || part.text.trim() !== '');
  const reads =
    first?.kind === 'choice' || (first?.kind === 'sql' && /^[\s(]*(select|with|values|table)\b/i.test(first.text));
  if (!reads) throw fault('must be a read-only statement that begins with SELECT or WITH');
  refuseServerInternals(text);
}

function addSql(parts: Part[], text: string): void {
  const last = parts.at(-1);
  if (last?.kind === 'sql') last.text += text;
  else parts.push({ kind: 'sql', text });
}

function addLiteral(parts: Part[], token: string): void {
  const pieces = token
    .slice(1, -1)
    .split(/(\{\{\s*[A-Za-z_]\w*\s*(?:\|[^{}]*)?\}\})/)
    .map((piece, place) => (place % 2 === 1 ? readPlaceholder(piece) : piece.replaceAll("''", "'")));
  if (pieces.length > 1) parts.push({ kind: 'text', pieces });
  else addSql(parts, token);
}

function readPlaceholder(token: string): Placeholder {
  const [, name, fallback] = PLACEHOLDER.exec(token) ?? [];
  if (name === undefined) throw fault(`has ${token.slice(0, 80)} where {{ name }} or {{ name | default(1) }} belongs`);
  return fallback === undefined ? { name } : { name, fallback: readDefault(fallback.trim()) };
}

function readDefault(text: string): Json {
  if (/^'[^]*'$/.test(text)) return text.slice(1, -1);
  const { jsonDepth } = DEFAULT_LIMITS;
  if (nestsDeeperThan(text, jsonDepth)) throw fault(`has a default that nests deeper than ${jsonDepth} levels`);
  try {
    return parseJson(/^(?:true|false|none|null)$/i.test(text) ? text.toLowerCase().replace('none', 'null') : text);
  } catch {
    throw fault(`has the default ${text.slice(0, 80)}, which is not a number, a quoted text, true, false or none`);
  }
}

function readTag(token: string, parts: Part[], open: Branch[][]): void {
  const [, conditional, not, name, plain] = TAG.exec(token) ?? [];
  const word = conditional ?? plain;
  if (word === undefined) throw fault(`has ${token.slice(0, 80)}, but only if, if not, elif, else and endif are known`);
  const branch: Branch = { test: name === undefined ? undefined : { name, negated: not !== undefined }, parts: [] };
  const branches = open.at(-1);
  if (word === 'if') {
    const choice = { kind: 'choice' as const, branches: [branch] };
    parts.push(choice);
    if (open.push(choice.branches) > DEEPEST_CHOICE) throw fault(`nests more than ${DEEPEST_CHOICE} {% if %} blocks`);
  } else if (!branches) throw fault(`has an {% ${word} %} without its {% if %}`);
  else if (word === 'endif') open.pop();
  else branches.push(branch);
}
