import { RateLimiterMemory, type RateLimiterRes } from 'rate-limiter-flexible';
import { Refusal } from '../contracts/errors.js';
import type { Credential } from '../contracts/identity/credentials.js';
import { loginName } from '../contracts/identity/users.js';
import type { Settings } from './settings.js';

const LOGIN_WINDOW_SECONDS = 5 * 60;
/** A name may fail this many times as often from all addresses together, so one stranger cannot lock a user out. */
const ALL_ADDRESSES = 10;

/** Counts within one process, in fixed windows. */
class Limit {
  private readonly counts: RateLimiterMemory;

  constructor(
    private readonly most: number,
    seconds: number,
    private readonly message: string,
  ) {
    this.counts = new RateLimiterMemory({ points: most, duration: seconds, keyPrefix: '' });
  }

  /** Refuses with 429 if this one is too many. */
  async take(key: string): Promise<void> {
    const count = await this.counts.penalty(key);
    if (count.consumedPoints > this.most) throw this.refusal(count);
  }

  /** Refuses with 429 if one more would be too many. */
  async requireRoom(key: string): Promise<void> {
    const count = await this.counts.get(key);
    if (count && count.msBeforeNext > 0 && count.consumedPoints >= this.most) throw this.refusal(count);
  }

  private refusal({ msBeforeNext }: RateLimiterRes): Refusal {
    const retryAfterSeconds = Math.max(1, Math.ceil(msBeforeNext / 1000));
    return new Refusal(429, 'RATE_LIMITED', `${this.message}. Try again in ${retryAfterSeconds} s.`, {
      retryAfterSeconds,
    });
  }
}

function limitOf(most: number | 'off', seconds: number, what: string, setting: string): Limit | undefined {
  return most === 'off' ? undefined : new Limit(most, seconds, `More than ${most} ${what} (${setting})`);
}

export class RateLimits {
  private readonly requests: Limit | undefined;
  private readonly writes: Limit | undefined;

  constructor(settings: Settings) {
    this.requests = limitOf(settings.VARVE_RATE_LIMIT, 60, 'requests in a minute', 'VARVE_RATE_LIMIT');
    this.writes = limitOf(settings.VARVE_WRITE_BURST, 1, 'writes in a second', 'VARVE_WRITE_BURST');
  }

  /** All of a user's tokens and keys share one allowance. */
  async admit(tenant: string, credential: Credential, isWrite: boolean): Promise<void> {
    const key = `${tenant} ${credential.kind === 'outside' ? loginName(credential.login) : credential.userId}`;
    if (isWrite && this.writes) await this.writes.take(key);
    if (this.requests) await this.requests.take(key);
  }
}

export class LoginLimit {
  private readonly fromOneAddress: Limit | undefined;
  private readonly fromAnywhere: Limit | undefined;

  constructor({ VARVE_LOGIN_LIMIT: most }: Settings) {
    const failures = (count: number | 'off'): Limit | undefined =>
      limitOf(count, LOGIN_WINDOW_SECONDS, 'failed logins in five minutes', 'VARVE_LOGIN_LIMIT');
    this.fromOneAddress = failures(most);
    this.fromAnywhere = failures(most === 'off' ? most : most * ALL_ADDRESSES);
  }

  /** Only failures count. The limit is checked afterwards too, so guesses sent all at once learn no more than others. */
  async attempt(tenant: string, login: string, address: string, tryPassword: () => Promise<boolean>): Promise<boolean> {
    const name = `${tenant} ${loginName(login)}`;
    const apply = async (step: 'requireRoom' | 'take'): Promise<void> => {
      await this.fromOneAddress?.[step](`${address} ${name}`);
      await this.fromAnywhere?.[step](name);
    };
    await apply('requireRoom');
    const succeeded = await tryPassword();
    await apply(succeeded ? 'requireRoom' : 'take');
    return succeeded;
  }
}
