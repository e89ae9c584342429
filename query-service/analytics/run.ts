import pLimit from 'p-limit';
import pg from 'pg';
import { tablesOf, type App } from '../../contracts/catalog/entries.js';
import { physicalTableName, POSTGRES_NAME_BYTES } from '../../contracts/catalog/names.js';
import { badRequest, messageOf, Refusal, unavailable } from '../../contracts/errors.js';
import { getOwn, nestsDeeperThan, parseJson, setOwn, type JsonObject } from '../../contracts/json/json.js';
import { describeLimit, type Limits } from '../../contracts/limits.js';
import { sqlState } from '../../platform/postgres/database.js';
import { readAnalyticsLogin, type AnalyticsLogin } from '../../storage/postgres/analytics-roles.js';
import type { Reader } from '../query.js';
import type { BoundSql } from './render.js';

const MOST_WAITING = 200;
const TIMESTAMPTZ = 1184;
/** The query was cancelled, or the server is short of something. The usual error answers cover those. */
const NOT_THE_QUERYS_FAULT = /^(?:57014|53)/;

const inTurn = pLimit(8);

/** Each run has a connection of its own, so nothing that a query does to its session outlives it. */
export async function runQuery(reader: Reader, app: App, sql: BoundSql): Promise<JsonObject[]> {
  const { limits } = reader.settings;
  const login = await readAnalyticsLogin(reader.database, reader.layout, app.id);
  if (!login) {
    const remedy = "Give Varve's PostgreSQL user CREATEROLE, and run `varve rebuild`.";
    throw unavailable(`This app has no role to run analytics queries as. ${remedy}`, 60);
  }
  if (inTurn.pendingCount >= MOST_WAITING) throw unavailable('Too many analytics queries are waiting');
  const source = `${tablesAsNames(reader, app, sql.text)} SELECT * FROM (${sql.text}\n) _query`;
  return inTurn(async () => {
    const client = await connect(reader.postgresUrl, login, limits);
    try {
      return await Promise.race([fetchRows(client, source, sql.values, limits), tooManyBytes(client, limits)]);
    } catch (error) {
      const state = sqlState(error);
      if (error instanceof Refusal || NOT_THE_QUERYS_FAULT.test(state ?? '')) throw error;
      if (!state) throw unavailable(`The query's connection was lost: ${messageOf(error)}`);
      throw badRequest(`The query failed: ${messageOf(error).slice(0, 500)}`);
    } finally {
      await client.end();
    }
  });
}

/** Gives the app's views their tables' own names. PostgreSQL cuts long names, so two that it would confuse get none. */
function tablesAsNames({ catalog, layout }: Reader, app: App, sql: string): string {
  const cut = (name: string): string => Buffer.from(name).subarray(0, POSTGRES_NAME_BYTES).toString();
  const tables = tablesOf(catalog, app).filter(({ materialized }) => materialized);
  const names = tables
    .filter(({ name }) => sql.toLowerCase().includes(name.toLowerCase()))
    .filter((table) => !tables.some((other) => other !== table && cut(other.name) === cut(table.name)))
    .map((table) => {
      const view = `${layout.schema}.${pg.escapeIdentifier(physicalTableName(catalog, table) ?? '')}`;
      return `${pg.escapeIdentifier(table.name)} AS NOT MATERIALIZED (TABLE ${view})`;
    });
  return names.length > 0 ? `WITH ${names.join(', ')}` : '';
}

async function connect(postgresUrl: string, { role, password }: AnalyticsLogin, limits: Limits): Promise<pg.Client> {
  const settings = [
    `statement_timeout=${limits.querySeconds}s`,
    ...['default_transaction_read_only=on', 'search_path=pg_catalog', 'standard_conforming_strings=on'],
    ...['TimeZone=UTC', 'DateStyle=ISO', 'jit=off'],
  ];
  // These win over whatever comes before them in the URL.
  const own = new URLSearchParams({ user: role, password, options: settings.map((one) => `-c ${one}`).join(' ') });
  const client = new pg.Client({
    connectionString: `${postgresUrl}${postgresUrl.includes('?') ? '&' : '?'}${own.toString()}`,
    application_name: 'varve-analytics',
    connectionTimeoutMillis: 30_000,
  });
  client.on('error', () => undefined);
  await client.connect().catch((error: unknown) => {
    throw unavailable(`The role ${role} could not log in to PostgreSQL: ${messageOf(error)}`);
  });
  return client;
}

/** Counts on the socket, since one value, or one error message, may be too large to hold. */
function tooManyBytes({ connection: { stream } }: pg.Client, limits: Limits): Promise<never> {
  let received = 0;
  return new Promise((_resolve, reject) => {
    stream.on('data', (chunk: Buffer) => {
      if ((received += chunk.length) <= limits.analyticsBytes) return;
      reject(badRequest(`The query's result has more bytes than ${describeLimit(limits, 'analyticsBytes')}`));
      stream.destroy();
    });
  });
}

/** A named statement goes by the extended protocol, which takes only one. */
async function fetchRows(client: pg.Client, source: string, values: unknown[], limits: Limits): Promise<JsonObject[]> {
  const { fields } = await client.query({ name: 'columns', text: `${source} LIMIT 0`, values });
  const repeated = fields.find(({ name }, place) => fields.findIndex((other) => other.name === name) !== place);
  if (repeated) throw badRequest(`The query has two columns named '${repeated.name}'. Give one another name with AS.`);
  const { rows } = await client.query<[string]>({
    name: 'rows',
    text: `SELECT row_to_json(_rows.*)::text FROM (${source} LIMIT ${limits.pageSize + 1}) _rows`,
    values,
    rowMode: 'array',
  });
  if (rows.length > limits.pageSize)
    throw badRequest(`The query gives more rows than ${describeLimit(limits, 'pageSize')}`);
  const instants = fields.filter(({ dataTypeID }) => dataTypeID === TIMESTAMPTZ);
  return rows.map(([text]) => {
    // Twice the limit leaves room for what a query builds around a stored value.
    if (nestsDeeperThan(text, 2 * limits.jsonDepth))
      throw badRequest(`The query's result nests more than twice as deep as ${describeLimit(limits, 'jsonDepth')}`);
    const row = parseJson(text) as JsonObject;
    for (const { name } of instants) {
      const instant = getOwn(row, name);
      if (typeof instant === 'string') setOwn(row, name, instant.replace(/\+00:00$/, 'Z'));
    }
    return row;
  });
}
