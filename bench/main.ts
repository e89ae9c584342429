import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { cleanUp } from '../test/support/varve-process.js';
import { Bench, type Scenario } from './bench.js';
import { formatResult, HEADER, isMet } from './report.js';

const folder = new URL('./scenarios/', import.meta.url);
const known = readdirSync(folder).flatMap((file) => (file.endsWith('.js') ? [file.slice(0, -3)] : []));
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { scale: { type: 'string', default: '1' }, rounds: { type: 'string', default: '5' } },
});
const unknown = positionals.find((name) => !known.includes(name));
if (unknown !== undefined) throw new Error(`There is no scenario '${unknown}'. There are: ${known.join(', ')}`);

const bench = new Bench(Number(values.scale), Number(values.rounds), (result) => console.log(formatResult(result)));
console.log(
  `${cpus().length} cores of ${cpus()[0]?.model ?? 'an unknown kind'}, Node ${process.version}, scale ${values.scale}`,
);
for (const name of positionals.length > 0 ? positionals : known) {
  const { scenario } = (await import(new URL(`${name}.js`, folder).href)) as { scenario: Scenario };
  console.log(`\n${name}\n\n${HEADER}`);
  try {
    await scenario(bench);
  } catch (error) {
    console.error(error);
    process.exitCode = 1;
  } finally {
    await bench.closeSessions();
    await cleanUp();
  }
}
const missed = bench.results.filter((result) => isMet(result) === false);
console.log(`\n${missed.length} of ${bench.results.filter(({ target }) => target).length} targets missed`);
if (missed.length > 0) process.exitCode = 1;
