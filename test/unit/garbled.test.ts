// A parser takes a text or refuses it. Any other error would be a 500.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { readPackage } from '../../cli/packages/read-package.js';
import { Refusal } from '../../contracts/errors.js';
import { checkTemplate } from '../../contracts/modules/query-template.js';
import { describeSchema } from '../../contracts/schema/describe-schema.js';
import { render } from '../../query-service/analytics/render.js';
import { folderWith } from '../support/files.js';
import { cases, expectTakenAndRefused, garbledJson, garbledText, shown } from '../support/garble.js';
import { INDEX_CONDITIONS, INDEX_EXPRESSIONS, PLAIN_FIELDS, SCHEMA } from '../support/good-inputs.js';
import { SHOP, tableOf } from '../support/schemas.js';
import { cleanUp } from '../support/varve-process.js';

function expectParsedOrRefused(inputs, parse) {
  return expectTakenAndRefused(inputs, (input) => {
    try {
      parse(input);
      return true;
    } catch (error) {
      expect(error, shown(input)).toBeInstanceOf(Refusal);
      return false;
    }
  });
}

/** What is taken must be taken again as it is shown. */
function resolveTwice(descriptor) {
  const described = describeSchema(tableOf(descriptor), SHOP);
  expect(() => tableOf(described)).not.toThrow();
}

const withIndex = (index) => ({ fields: PLAIN_FIELDS, indexes: [index] });

test("an index's condition", async () => {
  const texts = cases(garbledText(...INDEX_CONDITIONS), 1000);
  await expectParsedOrRefused(texts, (where) => resolveTwice(withIndex({ fields: ['id'], where })));
});

test("an index's expression", async () => {
  const texts = cases(garbledText(...INDEX_EXPRESSIONS), 1000);
  await expectParsedOrRefused(texts, (expression) => resolveTwice(withIndex({ expression })));
});

test('a schema', async () => {
  await expectParsedOrRefused(cases(garbledJson(SCHEMA), 400), ({ json }) => resolveTwice(json));
});

test("a Data Package's descriptor", async () => {
  onTestFinished(cleanUp);
  const folder = folderWith({ 'a.csv': 'id\n1', 'b.json': { rows: [{ id: 1 }] }, 'schema.json': SCHEMA });
  const descriptors = garbledJson({
    resources: [
      { name: 'a', path: ['a.csv'], schema: 'schema.json', encoding: 'utf-8', dialect: { csv: { headerRows: [1] } } },
      { name: 'b', path: 'b.json', format: 'json', encoding: 'latin1', dialect: { property: 'rows' } },
      { name: 'c', data: [['id'], [1]], schema: { fields: [{ name: 'id' }] } },
    ],
  });
  await expectTakenAndRefused(cases(descriptors, 200), async (input) => {
    writeFileSync(join(folder, 'datapackage.json'), JSON.stringify(input.json));
    const error = await readPackage(folder).then(
      () => undefined,
      (thrown: unknown) => thrown as NodeJS.ErrnoException,
    );
    // The command prints the message of either. That of a TypeError, or of a system error, would not name the cause.
    if (error) expect(error instanceof Refusal || (error.name === 'Error' && !error.code), shown(input)).toBe(true);
    return !error;
  });
});

test('a query template, whose parameters never become SQL', async () => {
  const texts = garbledText(
    `SELECT '%{{ a }}%', "x" FROM t WHERE n > {{ n | default(1.5) }} {% if a %}AND s = {{ a }}{% elif not n %}-- c\n{% else %}/* d */{% endif %}`,
    `SELECT $q$ {{ a }} $q$, E'it\\'s', {{ list }}, {{ b | default('x') }}`,
  );
  await expectParsedOrRefused(cases(texts, 1000), (text) => {
    checkTemplate(text);
    expect(render(text, { a: 'SPLICED', list: ['SPLICED'] }).text).not.toContain('SPLICED');
  });
});
