import type { DefinitionOf } from '../contracts/access/policies.js';

const TABLE_PREFIX = 'datatable:';

/** App packages call a bucket's type `storage`. */
export function canonicalKind(kind: string): string {
  return kind.replace(/^storage:/, 'bucket:');
}

export function kindOf({ entity_type: type, name }: DefinitionOf<'resource'>): string {
  return canonicalKind(type === undefined ? name : `${type}:${name}`);
}

export function typeOfKind(kind: string): string {
  return kind.split(':', 1).join('');
}

export function tableKind(name: string): string {
  return TABLE_PREFIX + name;
}

/** The name in `datatable:orders`. Undefined for any other kind, and for `datatable:*`. */
export function tableNameIn(kind: string): string | undefined {
  return kind.startsWith(TABLE_PREFIX) && !isWildcard(kind) ? kind.slice(TABLE_PREFIX.length) : undefined;
}

export function isWildcard(pattern: string): boolean {
  return pattern === '*' || pattern.endsWith(':*');
}

/** A pattern is a kind, `*`, or a prefix such as `datatable:*`. */
export function coversKind(pattern: string, kind: string): boolean {
  return isWildcard(pattern) ? kind.startsWith(pattern.slice(0, -1)) : pattern === kind;
}

/** `*` is every action. Elsewhere a `*` stands for one part between colons, as in `read:*`. */
export function coversAction(pattern: string, action: string): boolean {
  const [wanted, given] = [pattern.split(':'), action.split(':')];
  const sameParts = wanted.length === given.length && wanted.every((part, at) => part === '*' || part === given[at]);
  return pattern === '*' || sameParts;
}

/** The two parts of `read:salary`. */
export function splitFieldAction(action: string): { verb: string; field: string } | undefined {
  const [, verb, field] = /^(read|write|\*):(?!\*$)(.+)$/s.exec(action) ?? [];
  return verb === undefined || field === undefined ? undefined : { verb, field };
}
