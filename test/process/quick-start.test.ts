import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { MAIN, ROOT, startVarve } from '../support/varve-process.js';

test("the README's commands lead to a query and a row's history", async () => {
  const [start, steps] = [...readFileSync(join(ROOT, 'README.md'), 'utf8').matchAll(/```sh\n(.*?)```/gs)].map(
    ([, block]) => block!,
  );
  const password = /VARVE_ADMIN_PASSWORD='(.*)'/.exec(start!)![1];
  const varve = await startVarve({ env: { VARVE_ADMIN_PASSWORD: password } });
  // The test's server has a port of its own, and is built already.
  const script = steps!
    .replace('http://127.0.0.1:8000', varve.url)
    .replace('npm run varve --', `node '${MAIN}'`)
    .replace(/^curl .*/gm, '$&; echo');
  const env = { PATH: process.env.PATH, VARVE_DATA_DIR: varve.dataDir, VARVE_ADMIN_PASSWORD: password };
  const { stdout } = await promisify(execFile)('sh', ['-ec', script], { cwd: ROOT, env });

  const [list, changed, history] = stdout.match(/^\{.*/gm)!.map((answer) => JSON.parse(answer).data);
  expect(list).toMatchObject([{ author: { name: expect.any(String) } }, {}]);
  expect(history).toMatchObject([
    { operation: 'create' },
    { actor_username: 'admin', after: { ...changed, price: 14.25 } },
  ]);
});
