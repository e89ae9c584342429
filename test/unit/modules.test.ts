import { describe, expect, test } from 'vitest';
import { createApp } from '../../command-service/apps/decide-apps.js';
import { saveBucket } from '../../command-service/buckets/buckets.js';
import { putObject } from '../../command-service/buckets/objects.js';
import { CatalogDraft } from '../../command-service/catalog-draft.js';
import { isPublicAddress } from '../../command-service/functions/addresses.js';
import { claimInvocation, requestInvocation } from '../../command-service/functions/decide-invocations.js';
import { saveFunction } from '../../command-service/functions/functions.js';
import { Catalog } from '../../contracts/catalog/catalog.js';
import { checkTemplate } from '../../contracts/modules/query-template.js';
import { readSettings } from '../../platform/settings.js';
import { render } from '../../query-service/analytics/render.js';
import { contextOf } from '../support/deciding.js';

test('only public addresses pass the check on webhooks', () => {
  const refused = [
    ...['0.0.0.0', '127.0.0.1', '127.255.0.9', '10.1.2.3', '172.16.0.1', '172.31.255.255', '192.168.1.1'],
    ...[
      '169.254.1.1',
      '100.64.0.1',
      '224.0.0.1',
      '255.255.255.255',
      '::',
      '::1',
      'fe80::1',
      'fc00::1',
      'fd12::1',
      'ff02::1',
    ],
    ...['::ffff:10.0.0.1', '::ffff:7f00:1', '64:ff9b::a00:1', '2002:a00:1::', '2001:0:1::1'],
  ];
  expect(refused.filter(isPublicAddress)).toEqual([]);
  const passed = ['172.15.255.255', '172.32.0.1', '100.128.0.1', '203.0.113.5', '2001:db8::1'];
  expect(passed.filter(isPublicAddress)).toEqual(passed);
});

test("the sites' domain may not take the tenants' hosts", () => {
  const read = (domain) => () => readSettings({ VARVE_BASE_DOMAIN: 'api.example.com', VARVE_SITES_DOMAIN: domain });
  for (const domain of ['api.example.com', 'example.com']) expect(read(domain)).toThrow('VARVE_SITES_DOMAIN');
  expect(read('sites.example.com')().VARVE_SITES_DOMAIN).toBe('sites.example.com');
});

describe('query templates', () => {
  test.each([
    ['SELECT {{a}}, {{ a }}, {{ b }}', { a: 'x', b: 2 }, 'SELECT $1 , $1 , $2::integer', ['x', '2']],
    ["SELECT {{ a | default('n/a') }}, {{ b|default(None) }}", {}, 'SELECT $1 , $2', ['n/a', null]],
    ["SELECT 'it''s {{ a }}%'", { a: 1.5 }, 'SELECT $1', ["it's 1.5%"]],
    [
      "SELECT '{{1,2},{3,4}}', ';', $$ {{ a }}; $$, \"{{ a }}\"",
      {},
      "SELECT '{{1,2},{3,4}}', ';', $$ {{ a }}; $$, \"{{ a }}\"",
      [],
    ],
    ['SELECT 1 -- {{ a }};\n/* {{ b }} */;', {}, 'SELECT 1', []],
    [
      'SELECT {% if a %}1{% elif not b %}2{% if c %}{{ c }}{% endif %}{% else %}3{% endif %}',
      { a: [], c: true },
      'SELECT 2 $1::boolean',
      ['true'],
    ],
  ])('%s is bound', (template, params, text, values) => {
    const bound = render(template, params);
    expect([bound.text.replace(/\s+/g, ' ').trim(), bound.values]).toEqual([text, values]);
  });

  test.each([
    ['SELECT {{ a.b }}', 'where {{ name }}'],
    ['SELECT {% if a %}1', 'without its {% endif %}'],
    ['SELECT {% for a in b %}', 'only if'],
    ['SELECT $1', 'must name its parameters'],
    ['SELECT * FROM "pg_tables"', 'pg_tables'],
    ['SELECT 1::regclass', 'regclass'],
    ['SELECT U&"x"', 'U&'],
  ])('%s is refused', (template, cause) => {
    expect(() => checkTemplate(template)).toThrow(cause);
  });

  test('a name is also refused when branches put it together', () => {
    expect(() => render('SELECT * FROM p{% if a %}x{% endif %}g_class', {})).toThrow('pg_class');
  });
});

describe('deciders', () => {
  const after = (draft, changes = {}) => new CatalogDraft({ ...contextOf(draft.catalog), ...changes });
  const start = new CatalogDraft(contextOf(Catalog.EMPTY));
  const app = createApp(start, { name: 'shop' });

  test('a bucket is created with its tags, and an object that is already so gives no event', () => {
    const draft = after(start);
    const bucket = saveBucket(draft, app, { name: 'Photos', tags: ['media'] });
    const file = { path: 'a.png', content: { hash: 'h', size: 3 }, mimetype: 'image/png' };
    putObject(draft, bucket, file);
    putObject(draft, bucket, file);
    const rules = { fileSizeLimit: null, allowedMimeTypes: [], maxSizeBytes: null, maxObjects: null };
    const uuid = '00000000-0000-4000-8000-000000000001';
    expect(draft.events).toEqual([
      { type: 'TagCreated', v: 1, id: 1, name: 'media', description: '', color: '#6B7280' },
      {
        type: 'BucketCreated',
        v: 1,
        id: 1,
        app: 1,
        name: 'Photos',
        slug: 'photos',
        category: 'attachments',
        visibility: 'private',
        ...rules,
        tags: [1],
      },
      {
        type: 'StorageObjectCreated',
        v: 1,
        id: 1,
        app: 1,
        bucket: 1,
        uuid,
        ...file,
        metadata: {},
        visibility: null,
        createdBy: null,
      },
    ]);
  });

  test('an invocation has one runner at a time, and three attempts', () => {
    let draft = after(start);
    const definition = saveFunction(draft, app, {
      name: 'f',
      execution_mode: 'proxy',
      webhook_url: 'https://hooks.test/',
    });
    requestInvocation(draft, definition, { task: 't', queued: true, payload: { key: 'k', sealed: 's' } });
    const claim = (runner, changes?) => {
      draft = after(draft, changes);
      claimInvocation(draft, 't', runner);
      return draft.events;
    };
    const started = { type: 'InvocationStarted', v: 1, app: 1, slot: 1, task: 't' };
    expect(claim('here/1')).toEqual([{ ...started, runner: 'here/1', until: '2026-01-02T03:05:05.678Z' }]);
    expect([claim('here/1'), claim('there/1')]).toEqual([[], []]);
    expect(claim('here/2')).toMatchObject([started]);
    expect(claim('there/1', { time: '2026-01-02T04:00:00.000Z' })).toMatchObject([started]);
    expect(claim('there/2')).toMatchObject([{ type: 'InvocationFinished', state: 'FAILURE' }]);
    expect(claim('there/3')).toEqual([]);
  });
});
