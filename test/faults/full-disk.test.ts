import { execFileSync, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { adminOf, createApp, ok } from '../support/api.js';
import { startVarve, temporaryFolder } from '../support/varve-process.js';

test(
  'a full disk refuses writes clearly, and they work again once there is room',
  { timeout: 300_000 },
  async (context) => {
    if (process.getuid?.() !== 0) context.skip('Only root can mount the small file system that this test fills');
    const disk = temporaryFolder();
    execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=200m,mode=700', 'tmpfs', disk]);
    onTestFinished(() => void execFileSync('umount', ['--lazy', disk]));
    const varve = await startVarve({ dataDir: join(disk, 'data') });
    const admin = await adminOf(varve);
    const rows = (await createApp(admin, { notes: { fields: [{ name: 'text', type: 'string' }] } })).rows('notes');
    await ok(rows.post('', { text: 'before' }));

    const filler = join(disk, 'filler');
    spawnSync('dd', ['if=/dev/zero', `of=${filler}`, 'bs=64k']);
    const sent: { text: string }[] = [];
    const send = (index: number) => rows.with({ 'idempotency-key': `write-${index}` }).post('', sent[index]);
    let reply;
    do reply = await send(sent.push({ text: randomBytes(100_000).toString('base64') }) - 1);
    while (reply.status < 300 && sent.length < 100);
    expect([reply.status, reply.body.message, reply.headers.has('retry-after')]).toEqual([
      503,
      expect.stringMatching(/No space left/),
      true,
    ]);

    rmSync(filler);
    await expect.poll(async () => (await send(sent.length - 1)).status, { timeout: 60_000 }).toBe(201);
    expect((await rows.get()).data.map(({ text }) => text)).toEqual(['before', ...sent.map(({ text }) => text)]);
    expect((await admin.post('/api/audit/verify/')).data.valid).toBe(true);
    await varve.stop();
  },
);
