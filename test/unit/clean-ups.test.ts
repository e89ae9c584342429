import { expect, test } from 'vitest';
import { CleanUps } from '../../cli/clean-ups.js';

test('every clean-up runs once, the last first, and the first failure is thrown', async () => {
  const cleanUps = new CleanUps();
  const ran: string[] = [];
  for (const name of ['folder', 'database', 'server']) {
    cleanUps.add(async () => {
      ran.push(name);
      if (name !== 'folder') await Promise.reject(new Error(name));
    });
  }
  await expect(cleanUps.run()).rejects.toThrow('server');
  await cleanUps.run();
  expect(ran).toEqual(['server', 'database', 'folder']);
});
