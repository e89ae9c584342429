import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { findCerbosBinary } from '../../platform/cerbos-binary.js';
import { expandCondition } from '../../policies/cel/condition.js';
import { parseExpression } from '../../policies/cel/expression.js';
import { knownToBe } from '../../policies/cel/match.js';
import { print } from '../../policies/cel/print.js';
import { readPolicy } from '../../policies/forms.js';

test("the built-in policies pass Cerbos's own tests", () => {
  const folder = fileURLToPath(new URL('../../policies/built-in', import.meta.url));
  const report = execFileSync(findCerbosBinary(process.env), ['compile', '--output=json', folder], {
    env: { CERBOS_NO_TELEMETRY: '1' },
  });
  expect(JSON.parse(report.toString()).summary).toMatchObject({ overallResult: 'RESULT_PASSED', testsCount: 42 });
});

test.each([
  'a - (b - c) * -(d + 1.0)',
  '(a == b) == (c < d)',
  '!(!a) && (b || c)',
  '(a ? b : c) ? [1u, "é\\n\\"", null] : {"k": (a ? 1 : 2), "l": {}}["k"]',
  '(a + b).size() > 0x10 && l.exists(x, x in m)',
])('%s is printed as it was written', (source) => {
  expect(print(parseExpression(source))).toBe(source);
});

describe('a condition', () => {
  const expand = (expr, more = {}) => expandCondition({ match: { expr } }, more);

  test('is cut into tests that carry their own negation', () => {
    const condition = expand('!(request.resource.attr.a > 1 || R.attr.b) && (P.id == "x" || P.id == "y")');
    expect(knownToBe(false, condition, (test) => ({ test }))).toEqual({
      any: { of: [{ expr: 'R.attr.a > 1' }, { expr: 'R.attr.b' }, { expr: '!(P.id == "x" || P.id == "y")' }] },
    });
  });

  test.each([
    ['is not available', 'P.attr.l.exists(R, R == 1)'],
    ['is not available', 'lists.range(1000000000).size() > 0'],
    ['nested only 2 deep', 'P.attr.l.all(a, P.attr.l.all(b, P.attr.l.all(c, a < c)))'],
    ['too long', 'V.v0'],
  ])('that could mislead or stall Cerbos is refused: %s', (message, source) => {
    const doubling = Array.from({ length: 15 }, (_, at) => [`v${at}`, at < 14 ? `V.v${at + 1} + V.v${at + 1}` : '1']);
    expect(() => expand(source, { variables: Object.fromEntries(doubling) })).toThrow(message);
  });
});

test("Cerbos's own form and the portable one mean the same", () => {
  const rule = { actions: ['read'], effect: 'EFFECT_ALLOW' };
  const native = {
    apiVersion: 'api.cerbos.dev/v1',
    resourcePolicy: {
      resource: 'datatable:orders',
      version: 'default',
      scope: '',
      importDerivedRoles: ['owners'],
      variables: { local: { isOpen: 'true' } },
      rules: [{ ...rule, derivedRoles: ['owner'], condition: null }],
    },
  };
  expect(readPolicy(native).definition).toEqual({
    policy_type: 'resource',
    entity_type: 'datatable',
    name: 'orders',
    import_derived_roles: ['owners'],
    variables: { isOpen: 'true' },
    rules: [{ ...rule, derived_roles: ['owner'] }],
  });
});
