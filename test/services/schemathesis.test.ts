// Requests made from the OpenAPI document get no 500, and only answers that it describes.
// For a longer run: FUZZ_EXAMPLES=50 FUZZ_SEED=7 FUZZ_PHASES=coverage,fuzzing.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { beforeAll, expect, test } from 'vitest';
import { stringifyJson } from '../../contracts/json/json.js';
import { adminOf } from '../support/api.js';
import { furnishedSite } from '../support/furnished-site.js';
import { pythonTool } from '../support/python.js';
import { startVarve, temporaryFolder } from '../support/varve-process.js';

const { FUZZ_SEED = '1', FUZZ_EXAMPLES = '4', FUZZ_PHASES = 'fuzzing' } = process.env;
const CHECKS = ['status_code', 'content_type', 'response_headers', 'response_schema'].map(
  (name) => `${name}_conformance`,
);

// Running a function calls its webhook, which here could be a generated address. The change feed has no end.
const NEVER = /\/functions\/[^/]+\/execute|\/changes$/;
// A change to one of these could take everything in it out of the reach of later requests.
const CONTAINER = /(\{app\}|\{datasource\}|\{table\}|buckets\/\{slug\}|\{username\}(\/erase)?)$/;
const DATASTORE = /\/datastores\//;

const NAMED = 'app datasource table username role slug bucket key name path'.split(' ');
const EXISTING = { ...Object.fromEntries(NAMED.map((name) => [name, 'thing'])), id: '1', other: '2' };
const isPlain = (path) => !CONTAINER.test(path) && !DATASTORE.test(path);
const RUNS = [
  { name: 'reads', takes: (method, path) => method === 'get' && !DATASTORE.test(path) },
  { name: 'creates', takes: (method, path) => method === 'post' && isPlain(path) },
  { name: 'changes', takes: (method, path) => ['put', 'patch'].includes(method) && isPlain(path) },
  { name: 'deletes', takes: (method, path) => method === 'delete' && isPlain(path) },
  { name: 'changes to containers', takes: (method, path) => method !== 'get' && CONTAINER.test(path) },
  { name: 'datastores', takes: (_, path) => DATASTORE.test(path), parameters: { ...EXISTING, table: 'notes' } },
  { name: 'made-up names', takes: (_, path) => /\}$/.test(path), parameters: { app: 'thing' } },
];

let server, operator, document;

beforeAll(async () => {
  server = await startVarve({ env: { VARVE_LOGIN_LIMIT: 'off' } });
  operator = await adminOf(server);
  document = (await operator.get('/api/openapi.json')).body;
});

/** Schemathesis is never shown the other operations. */
function documentWith(takes) {
  const paths = Object.entries(document.paths).flatMap(([path, item]) => {
    const operations = Object.entries(item).filter(([method]) => takes(method, path));
    return NEVER.test(path) || operations.length === 0 ? [] : [[path, Object.fromEntries(operations)]];
  });
  // A position that is not reached is waited for, and then rightly answered with 503. Another header takes its place.
  const parameters = {
    ...document.components.parameters,
    'Varve-Min-Position': { name: 'X-Request-Id', in: 'header', schema: { type: 'string' } },
  };
  return { ...document, paths: Object.fromEntries(paths), components: { ...document.components, parameters } };
}

test.each(RUNS)('$name', { timeout: 60_000 * Number(FUZZ_EXAMPLES) }, async ({ takes, parameters = EXISTING }) => {
  const { url, admin } = await furnishedSite(operator);
  const cwd = temporaryFolder();
  const settings = Object.entries(parameters).map(([name, value]) => `"path.${name}" = "${value}"`);
  writeFileSync(join(cwd, 'schemathesis.toml'), ['[parameters]', ...settings].join('\n'));
  writeFileSync(join(cwd, 'openapi.json'), stringifyJson(documentWith(takes)));
  const options = {
    url,
    header: `Authorization: ${admin.headers.authorization}`,
    checks: ['not_a_server_error', ...CHECKS].join(','),
    phases: FUZZ_PHASES,
    seed: FUZZ_SEED,
    'max-examples': FUZZ_EXAMPLES,
    'max-redirects': 0,
    'request-timeout': 60,
    'generation-database': 'none',
    'generation-with-security-parameters': false,
    'suppress-health-check': 'all',
    warnings: 'off',
  };
  const flags = Object.entries(options).map(([name, value]) => `--${name}=${value}`);
  const child = spawn(pythonTool('schemathesis'), ['run', 'openapi.json', '--no-shrink', ...flags], { cwd, env: {} });
  const [report, errors] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'exit')]);
  expect(child.exitCode, report + errors).toBe(0);
  expect(Number(/(\d+) generated/.exec(report)?.[1]), report).toBeGreaterThan(10);
  expect((await admin.post('/api/audit/verify/', {})).data).toMatchObject({ valid: true });
});
