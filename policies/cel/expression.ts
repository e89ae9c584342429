// A CEL expression as a tree that can be rewritten and printed. The parser's own printer drops needed parentheses.
import { Environment, ParseError, type ASTNode } from '@marcbachmann/cel-js';

/** An operator is a call too: `==`, `!_`, `-_`, `[]`, `?:`, and `list` and `map` for the two literals. */
export type Expression =
  | { kind: 'literal'; text: string; value: string | number | boolean | null }
  | { kind: 'name'; name: string }
  | { kind: 'select'; target: Expression; key: string }
  | { kind: 'operator'; name: string; args: Expression[] }
  | { kind: 'function'; name: string; args: Expression[] }
  | { kind: 'method'; name: string; args: [target: Expression, ...Expression[]] };

/** What is wrong with a condition, in words for its author. */
export class ConditionError extends Error {}

const parser = new Environment({ unlistedVariablesAreDyn: true, limits: { maxAstNodes: 1500, maxDepth: 64 } });

export function parseExpression(source: string): Expression {
  try {
    return convert(parser.parse(source).ast);
  } catch (error) {
    if (error instanceof RangeError) throw new ConditionError('the expression is nested too deeply');
    if (!(error instanceof ParseError)) throw error;
    throw new ConditionError(`invalid expression \`${source}\`: ${error.summary}`);
  }
}

function convert(node: ASTNode): Expression {
  switch (node.op) {
    case 'value':
      return convertLiteral(node.args, node.input.slice(node.start, node.end));
    case 'id':
      return named(node.args);
    case '.':
    case '.?':
      return select(convert(node.args[0]), node.args[1]);
    case 'call':
      return call(node.args[0], ...node.args[1].map(convert));
    case 'rcall':
      return { kind: 'method', name: node.args[0], args: [convert(node.args[1]), ...node.args[2].map(convert)] };
    case '!_':
    case '-_':
      return operator(node.op, convert(node.args));
    case 'map':
      return operator(node.op, ...node.args.flat().map(convert));
    default:
      return operator(node.op, ...node.args.map(convert));
  }
}

function convertLiteral(value: unknown, text: string): Expression {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return literal(value);
  if (value instanceof Uint8Array) throw new ConditionError('bytes literals are not supported');
  return numberLiteral(Number(value), text);
}

export function numberLiteral(value: number, text: string): Expression {
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return { kind: 'literal', text, value };
  throw new ConditionError(`${text} is beyond 2^53, and Cerbos would round it`);
}

export function literal(value: string | boolean | null): Expression {
  return { kind: 'literal', text: JSON.stringify(value), value };
}

export function named(name: string): Expression {
  return { kind: 'name', name };
}

export function select(target: Expression, key: string): Expression {
  return { kind: 'select', target, key };
}

export function operator(name: string, ...args: Expression[]): Expression {
  return { kind: 'operator', name, args };
}

export function call(name: string, ...args: Expression[]): Expression {
  return { kind: 'function', name, args };
}

export function childrenOf(expression: Expression): readonly Expression[] {
  return 'args' in expression ? expression.args : 'target' in expression ? [expression.target] : [];
}

export function mapChildren(expression: Expression, change: (child: Expression) => Expression): Expression {
  if ('args' in expression) return { ...expression, args: expression.args.map((arg) => change(arg)) } as Expression;
  return 'target' in expression ? select(change(expression.target), expression.key) : expression;
}

export function someNode(expression: Expression, test: (node: Expression) => boolean): boolean {
  return test(expression) || childrenOf(expression).some((child) => someNode(child, test));
}

/** `a.b["c"][0]` gives `a`, `b`, `c`, `0`. Anything but such a chain gives undefined. */
export function pathOf(expression: Expression): string[] | undefined {
  if (expression.kind === 'name') return [expression.name];
  if (expression.kind === 'select') return pathOf(expression.target)?.concat(expression.key);
  if (expression.kind !== 'operator' || expression.name !== '[]') return undefined;
  const [target, index] = expression.args;
  return target && index?.kind === 'literal' ? pathOf(target)?.concat(String(index.value)) : undefined;
}
