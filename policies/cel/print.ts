import type { Expression } from './expression.js';

const LEVELS = [['?:'], ['||'], ['&&'], ['==', '!=', '<', '<=', '>', '>=', 'in'], ['+', '-'], ['*', '/', '%']];
const RELATION = 3;
const UNARY = LEVELS.length;
const PRIMARY = UNARY + 1;

export function print(expression: Expression): string {
  switch (expression.kind) {
    case 'literal':
      return expression.text;
    case 'name':
      return expression.name;
    case 'select':
      return `${operand(expression.target, PRIMARY)}.${expression.key}`;
    case 'function':
      return `${expression.name}(${printList(expression.args)})`;
    case 'method':
      return `${operand(expression.args[0], PRIMARY)}.${expression.name}(${printList(expression.args.slice(1))})`;
    case 'operator':
      return printOperator(expression.name, expression.args, levelOf(expression));
  }
}

function printOperator(name: string, args: readonly Expression[], level: number): string {
  const at = (index: number, least: number): string => operand(args[index] as Expression, least);
  switch (name) {
    case 'list':
      return `[${printList(args)}]`;
    case 'map':
      return `{${args.map((arg, index) => (index % 2 ? ': ' : index ? ', ' : '') + operand(arg, 1)).join('')}}`;
    case '[]':
      return `${at(0, PRIMARY)}[${at(1, 0)}]`;
    case '!_':
    case '-_':
      return name.charAt(0) + at(0, PRIMARY);
    case '?:':
      return `${at(0, 1)} ? ${at(1, 1)} : ${at(2, 1)}`;
    default:
      // Parsers differ on how a chain of relations groups, so it is never left to them.
      return args.map((_, index) => at(index, index > 0 || level === RELATION ? level + 1 : level)).join(` ${name} `);
  }
}

function printList(expressions: readonly Expression[]): string {
  return expressions.map(print).join(', ');
}

function operand(expression: Expression, least: number): string {
  return levelOf(expression) < least ? `(${print(expression)})` : print(expression);
}

function levelOf(expression: Expression): number {
  if (expression.kind !== 'operator') return PRIMARY;
  if (expression.name.endsWith('_')) return UNARY;
  const level = LEVELS.findIndex((names) => names.includes(expression.name));
  return level < 0 ? PRIMARY : level;
}
