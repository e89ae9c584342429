import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { jwtVerify, SignJWT, type JWTPayload } from 'jose';
import { LRUCache } from 'lru-cache';
import { unauthorized } from '../contracts/errors.js';
import type { Credential, SessionCredential } from '../contracts/identity/credentials.js';
import type { User } from '../contracts/identity/users.js';
import { deriveKey } from './keys/cipher.js';

const DAY_MS = 24 * 60 * 60 * 1000;
export const LIFETIME_MS = { access: 15 * 60 * 1000, refresh: 7 * DAY_MS, session: 14 * DAY_MS };
export type TokenType = keyof typeof LIFETIME_MS;

const API_KEY_PREFIX = 'varve.';

/** What a token's signature proves. */
export interface Proof {
  tenant: string;
  type: string;
  expiresAt: number;
  credential: Credential;
}

/** Checks a token that Varve did not sign. */
export type OutsideVerifier = (token: string) => Promise<Proof | undefined>;

interface Claims extends JWTPayload {
  token_type: TokenType;
  sub: string;
  aud: string;
  exp: number;
  sid?: string;
  epoch?: number;
  grant?: number;
}

export function newSession({ id, epoch }: User): SessionCredential {
  return { kind: 'session', userId: id, session: randomBytes(12).toString('base64url'), epoch };
}

/** Makes and checks tokens and API keys. Each is good for one tenant. */
export class Tokens {
  private readonly tokenKey: Buffer;
  private readonly apiKeyKey: Buffer;
  private readonly proofs = new LRUCache<string, Proof>({ max: 20_000 });

  constructor(
    masterKey: Buffer,
    private readonly verifyOutside?: OutsideVerifier,
  ) {
    this.tokenKey = deriveKey(masterKey, 'tokens');
    this.apiKeyKey = deriveKey(masterKey, 'API keys');
  }

  issue(
    tenant: string,
    type: TokenType,
    credential: Extract<Credential, { kind: 'session' | 'support' }>,
    expiresAt = Date.now() + LIFETIME_MS[type],
  ): Promise<string> {
    const claims =
      credential.kind === 'session'
        ? { sid: credential.session, epoch: credential.epoch }
        : { grant: credential.grant };
    return new SignJWT({ token_type: type, ...claims })
      .setProtectedHeader({ alg: 'HS256', typ: 'JWT' })
      .setSubject(credential.userId)
      .setAudience(tenant)
      .setIssuedAt()
      .setExpirationTime(Math.ceil(expiresAt / 1000))
      .sign(this.tokenKey);
  }

  /** The same key each time, so that it need not be stored, even for a repeat of the request that made it. */
  apiKey(tenant: string, userId: string, keyId: string): string {
    const body = Buffer.from([tenant, userId, keyId].join(' ')).toString('base64url');
    return `${API_KEY_PREFIX}${body}.${createHmac('sha256', this.apiKeyKey).update(body).digest('base64url')}`;
  }

  /** An API key counts as an access token. */
  async verify(tenant: string, types: readonly TokenType[], token: string): Promise<Credential> {
    const proof = this.proofs.get(token) ?? (await this.prove(token));
    const isGood = proof?.tenant === tenant && types.includes(proof.type as TokenType) && proof.expiresAt > Date.now();
    if (!isGood) throw unauthorized('The token is invalid or has expired');
    return proof.credential;
  }

  private async prove(token: string): Promise<Proof | undefined> {
    const proof = token.startsWith(API_KEY_PREFIX)
      ? this.proveApiKey(token)
      : ((await this.proveOwn(token)) ?? (await this.verifyOutside?.(token)));
    if (proof) this.proofs.set(token, proof);
    return proof;
  }

  private proveApiKey(token: string): Proof | undefined {
    const [, body = ''] = token.split('.');
    const [tenant = '', userId = '', key = ''] = Buffer.from(body, 'base64url').toString().split(' ');
    const [given, expected] = [Buffer.from(token), Buffer.from(this.apiKey(tenant, userId, key))];
    if (given.length !== expected.length || !timingSafeEqual(given, expected)) return undefined;
    return { tenant, type: 'access', expiresAt: Infinity, credential: { kind: 'api-key', userId, key } };
  }

  private async proveOwn(token: string): Promise<Proof | undefined> {
    const verified = await jwtVerify<Claims>(token, this.tokenKey, { algorithms: ['HS256'] }).catch(() => undefined);
    if (!verified) return undefined;
    const { token_type: type, sub: userId, aud: tenant, exp, sid: session = '', epoch = 0, grant } = verified.payload;
    const credential: Credential =
      grant === undefined ? { kind: 'session', userId, session, epoch } : { kind: 'support', userId, grant };
    return { tenant, type, expiresAt: exp * 1000, credential };
  }
}
