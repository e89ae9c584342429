// What the fuzz tests start from. Each uses as much of its syntax as it can.

export const FIELDS = [
  { name: 'id', type: 'integer', constraints: { minimum: 1, enum: [1, 2] } },
  { name: 'name', type: 'string', format: 'email', constraints: { pattern: '.+', maxLength: 50, unique: true } },
  { name: 'price', type: 'number', decimalChar: ',', groupChar: '.', default: 1, missingValues: ['-'] },
  { name: 'done', type: 'boolean', trueValues: ['y'], falseValues: ['n'] },
  { name: 'due on', type: 'date', format: '%d/%m/%Y', constraints: { maximum: '31/12/2999' } },
  { name: 'details', type: 'object', constraints: { jsonSchema: { properties: { a: { pattern: '^a' } } } } },
  { name: 'tags', type: 'array', arrayItem: { type: 'string' } },
  { name: 'parent', type: 'integer', categories: [{ value: 1, label: 'One' }] },
];

export const PLAIN_FIELDS = FIELDS.map(({ name, type }) => ({ name, type }));

export const ROW = { name: 'a@b.c', price: 2, done: true, 'due on': '2024-01-31', details: { a: 'a' }, tags: ['x'] };

export const SCHEMA = {
  fields: FIELDS,
  primaryKey: ['id'],
  uniqueKeys: [['name', 'price']],
  foreignKeys: [
    { fields: ['parent'], reference: { resource: '', fields: ['id'] }, 'x-actions': { onDelete: 'CASCADE' } },
  ],
  indexes: [{ name: 'open', fields: ['price'], where: 'NOT done', type: 'btree' }],
  search_fields: [{ field: 'name', weight: 'A' }],
  graph: { types: [{ name: 'likes', constraints: { max_outgoing: 1 }, metadata: { fields: [{ name: 'why' }] } }] },
};

export const INDEX_CONDITIONS = [
  `done AND (price BETWEEN 1 AND 2.5 OR name <> 'it''s') AND NOT "due on" IS NULL`,
  `id IN (1, -2) OR details->'a'->>'b' = 'c' OR "due on" >= '2024-01-31'`,
  `tags->0 > 1 AND details <= '{"a":1}' AND tags NOT IN ('[1]', '[]') AND details->'a' IS TRUE`,
];

export const INDEX_EXPRESSIONS = [
  `lower(trim(name)) DESC, "due on"`,
  `(details->'a'->>0), upper(details->>'b') ASC`,
  `price, tags->1, done DESC, details`,
];

export const FILES = [
  'id,name,price,done,due on\n1,"Müller, Zoë",1234.5,true,2024-03-04\n2,"a ""b""\nc",-0.25,no,25 Nov 2023\n',
  '\ufeffsep=;\r\nMembers 2024\r\n\r\nID;Name;Price;Due on;tags\r\n1;x;1.234,5;31.01.2024;[1]\r\n2;y;(0,25);;[]\r\n;;;;\r\n',
  'id\tdue on\tdetails\tprice\n1\t1/31/2024 12:00 AM\t{"a":1}\t1e3\n2\t2024/02/01\t{}\t1 234\n',
  '[{"id":1,"name":"a\\"b","tags":[1,[2]]},\n {"id":2,"price":0.10,"details":{"a":null}}]',
  '["id","name","done"]\n[1,"x",true]\n[2,null,"y"]\n',
];
