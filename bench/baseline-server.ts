// What Varve is measured against: one prepared statement a route, with no authentication, validation or audit.
import Fastify from 'fastify';
import pg from 'pg';
import { INSERT_ITEMS, ITEMS_SQL, type Item } from './items.js';

const pool = new pg.Pool({ connectionString: process.argv[2], max: 10 });
await pool.query(ITEMS_SQL);

async function run(name: string, text: string, values: unknown[]): Promise<object[]> {
  return (await pool.query<object>({ name, text, values })).rows;
}

const INSERT = 'INSERT INTO items (sku, owner, category, name, price)';
const server = Fastify();

server.post<{ Body: Item | Item[] }>('/', async ({ body }, reply) => {
  reply.code(201);
  if (Array.isArray(body)) {
    return { data: await run('create many', `${INSERT_ITEMS} RETURNING *`, [JSON.stringify(body)]) };
  }
  const values = [body.sku, body.owner, body.category, body.name, body.price];
  return { data: (await run('create', `${INSERT} VALUES ($1, $2, $3, $4, $5) RETURNING *`, values))[0] };
});

server.patch<{ Params: { id: string }; Body: Item }>('/:id', async ({ params, body }) => ({
  data: (await run('update', 'UPDATE items SET name = $2 WHERE id = $1 RETURNING *', [params.id, body.name]))[0],
}));

server.get<{ Params: { id: string } }>('/:id', async ({ params }) => ({
  data: (await run('get', 'SELECT * FROM items WHERE id = $1', [params.id]))[0],
}));

server.get<{ Querystring: { category: string } }>('/', async ({ query }) => {
  const text = `SELECT *, (SELECT count(*) FROM items WHERE category = $1) AS total
    FROM items WHERE category = $1 ORDER BY price, id LIMIT 20`;
  return { data: await run('page', text, [query.category]) };
});

process.send?.(await server.listen({ host: '127.0.0.1', port: 0 }));
process.on('disconnect', () => process.exit());
