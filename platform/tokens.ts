import { jwtVerify, SignJWT } from 'jose';
import { LRUCache } from 'lru-cache';
import { unauthorized } from '../contracts/errors.js';
import type { Credential } from '../contracts/identity/principal.js';
import { deriveKey } from './keys/cipher.js';

const LIFETIME_SECONDS = { access: 15 * 60, refresh: 7 * 24 * 60 * 60 };
type TokenType = keyof typeof LIFETIME_SECONDS;

interface Verified {
  tenant: string;
  type: unknown;
  expiresAt: number;
  credential: Credential;
}

export class Tokens {
  private readonly key: Buffer;
  private readonly verified = new LRUCache<string, Verified>({ max: 20_000 });

  constructor(masterKey: Buffer) {
    this.key = deriveKey(masterKey, 'tokens');
  }

  issue(tenant: string, type: TokenType, userId: string): Promise<string> {
    return new SignJWT({ token_type: type })
      .setProtectedHeader({ alg: 'HS256', typ: 'JWT' })
      .setSubject(userId)
      .setAudience(tenant)
      .setIssuedAt()
      .setExpirationTime(`${LIFETIME_SECONDS[type]}s`)
      .sign(this.key);
  }

  async verify(tenant: string, type: TokenType, token: string): Promise<Credential> {
    const verified = this.verified.get(token) ?? (await this.checkSignature(token));
    if (verified.tenant !== tenant || verified.type !== type || verified.expiresAt <= Date.now()) throw badToken();
    return verified.credential;
  }

  private async checkSignature(token: string): Promise<Verified> {
    const { payload } = await jwtVerify(token, this.key, { algorithms: ['HS256'] }).catch(() => {
      throw badToken();
    });
    const verified = {
      tenant: String(payload.aud),
      type: payload.token_type,
      expiresAt: (payload.exp ?? 0) * 1000,
      credential: { userId: String(payload.sub) },
    };
    this.verified.set(token, verified);
    return verified;
  }
}

function badToken(): Error {
  return unauthorized('The token is invalid or has expired');
}
