import { createApp, ok, type Api } from './api.js';
import { field } from './descriptors.js';

/** An app with all that a careless export would lose. */
export async function awkwardApp(admin: Api) {
  const app = await createApp(
    admin,
    {
      Values: {
        fields: [
          field('id', 'integer'),
          field('text', 'string'),
          field('sum', 'number', { decimalChar: ',', groupChar: '.', constraints: { minimum: '-1,5' } }),
          field('day', 'date', { format: '%d.%m.%Y', constraints: { minimum: '01.01.2000' } }),
          field('at', 'datetime'),
          field('clock', 'time'),
          field('ok', 'boolean', { trueValues: ['ja'], falseValues: ['nein'] }),
          field('where', 'geopoint', { format: 'object' }),
          field('span', 'duration'),
          field('month', 'yearmonth'),
          field('facts', 'object'),
          field('parent', 'integer'),
        ],
        primaryKey: 'id',
        foreignKeys: [{ fields: 'parent', reference: { resource: '', fields: 'id' } }],
      },
      keyless: {
        fields: [field('value', 'integer'), field('note', 'string')],
        foreignKeys: [{ fields: 'value', reference: { resource: 'Values', fields: 'id' } }],
      },
      loose: { fields: [field('id', 'integer'), field('thing', 'any'), field('where', 'geopoint')], primaryKey: 'id' },
      empty: { fields: [field('id', 'integer')], primaryKey: 'id' },
    },
    'jsonb',
  );
  await ok(
    app.rows('Values').post(
      '',
      String.raw`[
        {"id":1,"text":"","sum":987654321987654.54321,"day":"03.04.2026","at":"2024-01-31T08:30:00.25Z","clock":"08:30:00",
         "ok":"ja","where":[13.4,52.5],"span":"P1DT2H","month":"2024-01","facts":{"a":[1,null]},"parent":9007199254740993},
        {"id":2,"text":"\\N","sum":1.234},
        {"id":3,"text":" =SUM(A1);\r\n\"x\" "},
        {"id":9007199254740993,"ok":false}]`,
    ),
  );
  await ok(app.rows('keyless').post('', [{ value: 1 }, { value: 2, note: 'NA' }, {}]));
  await ok(app.rows('keyless').delete('1/'));
  await ok(
    app.rows('loose').post('', [
      { id: 1, thing: 1, where: [1, 2], undeclared: { kept: true } },
      { id: 2, thing: '1' },
      { id: 3, thing: '' },
    ]),
  );
  return app;
}
