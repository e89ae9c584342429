import { connect } from 'node:net';
import { expect, inject, onTestFinished, test } from 'vitest';
import { DEFAULT_LIMITS } from '../../contracts/limits.js';

const body = ' '.repeat(DEFAULT_LIMITS.bodyBytes + 1);

// Many clients read nothing until they have sent everything, and would see only a broken pipe.
test.each([
  ['of a stated length', `content-length: ${body.length}\r\n\r\n`, body],
  ['in chunks', `transfer-encoding: chunked\r\n\r\n${body.length.toString(16)}\r\n${body}\r\n`, '0\r\n\r\n'],
])('a body %s that is too large is refused at once, and can still be sent to its end', async (_form, start, rest) => {
  const socket = connect(Number(new URL(inject('varve').url).port), '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  let heard = '';
  socket.on('data', (text) => (heard += String(text))).on('error', (error) => (heard += error.message));

  socket.write(`POST /api/auth/jwt/token/ HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/json\r\n${start}`);
  await expect.poll(() => heard).toMatch(/^HTTP\/1.1 413 .*VARVE_MAX_BODY_BYTES/s);
  socket.write(`${rest}GET /health/live HTTP/1.1\r\nhost: localhost\r\n\r\n`);
  await expect.poll(() => heard, { timeout: 10_000 }).toContain('HTTP/1.1 200');
});
