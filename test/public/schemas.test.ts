import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { put } from '../../contracts/catalog/catalog.js';
import { TABLES } from '../../contracts/catalog/entries.js';
import { parseJson } from '../../contracts/json/json.js';
import { describeSchema } from '../../contracts/schema/describe-schema.js';
import { withReferencedKeys } from '../../contracts/schema/referenced-keys.js';
import { SHOP, tableOf } from '../support/schemas.js';
import { PUBLIC_DATA } from '../support/public-data.js';

/** Lone schemas whose foreign keys name a table that is published nowhere. */
const DANGLING = /schema-valid-(fk-array|full)\.json$/;

function descriptorsIn(file) {
  const document = parseJson(readFileSync(join(PUBLIC_DATA, file), 'utf8').replace(/^\ufeff/, ''));
  const resources = document.resources ?? [{ name: 'only', schema: document.schema ?? document }];
  return new Map(resources.filter(({ schema }) => schema?.fields).map(({ name, schema }) => [name, schema]));
}

const files = readdirSync(PUBLIC_DATA, { recursive: true, encoding: 'utf8' }).filter(
  (file) => file.endsWith('.json') && descriptorsIn(file).size > 0,
);

test('the published schemas are all found', () => {
  expect(files.length).toBeGreaterThanOrEqual(30);
});

test.each(files)('%s resolves, and so does its description', (file) => {
  const descriptors = descriptorsIn(file);
  let catalog = SHOP;
  const resolve = (name, context) => tableOf(withReferencedKeys(name, descriptors), { catalog, name, ...context });
  for (const name of descriptors.keys())
    catalog = catalog.with([put(TABLES, resolve(name, { withoutForeignKeys: true }))]);
  for (const name of descriptors.keys()) {
    if (DANGLING.test(file)) expect(() => resolve(name, {})).toThrow('there is no table');
    const table = resolve(name, { withoutForeignKeys: DANGLING.test(file) });
    expect(tableOf(describeSchema(table, catalog), { catalog, name }).schema).toEqual(table.schema);
  }
});
