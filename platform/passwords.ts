import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import pLimit from 'p-limit';
import { unavailable } from '../contracts/errors.js';

interface Cost {
  N: number;
  r: number;
  p: number;
}

// 32 MB for each hash. The cost is stored with the hash, so it can be raised later.
const COST: Cost = { N: 2 ** 15, r: 8, p: 1 };

// Node has four worker threads, and files and tokens need some of them however many logins arrive.
const fewAtOnce = pLimit(2);
const MOST_WAITING = 500;

export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16);
  const hash = await derive(password, salt, COST);
  return ['scrypt', COST.N, COST.r, COST.p, salt.toString('base64'), hash.toString('base64')].join('$');
}

/** Takes as long without a stored hash, so that the time does not tell which users exist. */
export async function verifyPassword(password: string, stored: string | undefined): Promise<boolean> {
  if (stored === undefined) return hashPassword(password).then(() => false);
  const [, N, r, p, salt = '', hash = ''] = stored.split('$');
  const derived = await derive(password, Buffer.from(salt, 'base64'), { N: Number(N), r: Number(r), p: Number(p) });
  return timingSafeEqual(derived, Buffer.from(hash, 'base64'));
}

function derive(password: string, salt: Buffer, cost: Cost): Promise<Buffer> {
  if (fewAtOnce.pendingCount >= MOST_WAITING) throw unavailable('Too many passwords are waiting to be checked', 5);
  return fewAtOnce(
    () =>
      new Promise<Buffer>((resolve, reject) => {
        scrypt(password.normalize('NFKC'), salt, 32, { ...cost, maxmem: 256 * cost.N * cost.r }, (error, hash) => {
          if (error) reject(error);
          else resolve(hash);
        });
      }),
  );
}
