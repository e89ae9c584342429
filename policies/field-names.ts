// The names of fields within a policy's text.
import type { DefinitionOf, Match } from '../contracts/access/policies.js';
import { shortPathOf } from './cel/condition.js';
import {
  childrenOf,
  literal,
  mapChildren,
  operator,
  parseExpression,
  select,
  type Expression,
} from './cel/expression.js';
import { print } from './cel/print.js';
import { splitFieldAction } from './resource-kinds.js';

type Rename = (name: string) => string;

const PLAIN_NAME = /^(?!(in|true|false|null)$)[A-Za-z_]\w*$/;

/** `owner` for `R.attr.owner`, however that is spelled. */
function fieldNameOf(node: Expression): string | undefined {
  const [root, part, name, more] = shortPathOf(node) ?? [];
  return root === 'R' && part === 'attr' && more === undefined ? name : undefined;
}

export function fieldNamesIn(expression: Expression): string[] {
  const name = fieldNameOf(expression);
  return name === undefined ? childrenOf(expression).flatMap(fieldNamesIn) : [name];
}

export function renameFields(definition: DefinitionOf<'resource'>, rename: Rename): DefinitionOf<'resource'> {
  const variables = Object.entries(definition.variables ?? {});
  return {
    ...definition,
    ...(variables.length > 0 && {
      variables: Object.fromEntries(variables.map(([name, source]) => [name, renameInSource(source, rename)])),
    }),
    rules: definition.rules.map((rule) => ({
      ...rule,
      actions: rule.actions.map((action) => {
        const parts = splitFieldAction(action);
        return parts ? `${parts.verb}:${rename(parts.field)}` : action;
      }),
      ...(rule.condition && { condition: { match: renameInMatch(rule.condition.match, rename) } }),
    })),
  };
}

function renameInMatch(match: Match, rename: Rename): Match {
  if ('expr' in match) return { expr: renameInSource(match.expr, rename) };
  const each = ({ of }: { of: Match[] }): { of: Match[] } => ({ of: of.map((part) => renameInMatch(part, rename)) });
  if ('all' in match) return { all: each(match.all) };
  return 'any' in match ? { any: each(match.any) } : { none: each(match.none) };
}

/** The text stays as its author wrote it, unless a name in it changes. */
function renameInSource(source: string, rename: Rename): string {
  function visit(node: Expression): Expression {
    const name = fieldNameOf(node);
    const [attributes] = childrenOf(node);
    if (name === undefined || !attributes) return mapChildren(node, visit);
    const renamed = rename(name);
    return PLAIN_NAME.test(renamed) ? select(attributes, renamed) : operator('[]', attributes, literal(renamed));
  }
  const expression = parseExpression(source);
  return fieldNamesIn(expression).every((name) => rename(name) === name) ? source : print(visit(expression));
}
