import { createRemoteJWKSet, decodeJwt, errors, jwtVerify, type JWTPayload } from 'jose';
import { messageOf, unauthorized, unavailable } from '../contracts/errors.js';
import { DEFAULT_TENANT } from '../contracts/identity/users.js';
import type { Settings } from './settings.js';
import type { OutsideVerifier } from './tokens.js';

const NOT_THE_TOKENS_FAULT: readonly string[] = [
  errors.JOSEError.code,
  errors.JWKSTimeout.code,
  errors.JWKSInvalid.code,
];

/** Undefined unless an outside provider is set up. */
export function oidcVerifier(settings: Settings): OutsideVerifier | undefined {
  const { VARVE_OIDC_ISSUER: issuer, VARVE_OIDC_AUDIENCE: audience, VARVE_OIDC_JWKS_URL: url } = settings;
  const { VARVE_OIDC_USER_CLAIM: userClaim, VARVE_OIDC_TENANT_CLAIM: tenantClaim } = settings;
  if (!issuer && !audience && !url) return undefined;
  if (!issuer || !audience || !url) {
    throw new Error('Set all of VARVE_OIDC_ISSUER, VARVE_OIDC_AUDIENCE and VARVE_OIDC_JWKS_URL, or none of them');
  }
  const keys = createRemoteJWKSet(new URL(url));

  async function claimsOf(token: string): Promise<JWTPayload | undefined> {
    try {
      if (decodeJwt(token).iss !== issuer) return undefined;
      return (await jwtVerify(token, keys, { issuer, audience, requiredClaims: ['exp'] })).payload;
    } catch (error) {
      if (error instanceof errors.JOSEError && !NOT_THE_TOKENS_FAULT.includes(error.code)) return undefined;
      throw unavailable(`The keys at VARVE_OIDC_JWKS_URL could not be fetched: ${messageOf(error)}`, 5);
    }
  }

  return async (token) => {
    const claims = await claimsOf(token);
    if (!claims) return undefined;
    const [login, tenant] = [claims[userClaim], tenantClaim === undefined ? DEFAULT_TENANT : claims[tenantClaim]];
    if (typeof login !== 'string') throw unauthorized(`The token has no claim '${userClaim}'`);
    if (typeof tenant !== 'string') throw unauthorized(`The token has no claim '${tenantClaim}'`);
    if (userClaim === 'email' && (String(claims.email_verified) === 'false' || !login.includes('@'))) {
      throw unauthorized("The token's email address is not verified");
    }
    return { tenant, type: 'access', expiresAt: (claims.exp ?? 0) * 1000, credential: { kind: 'outside', login } };
  };
}
