import type { FastifyRequest } from 'fastify';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { badRequest, unauthorized } from '../../contracts/errors.js';
import type { Credential, SessionCredential } from '../../contracts/identity/credentials.js';
import { SessionEnded } from '../../contracts/identity/events.js';
import { USERS, canLogIn, loginName, type User } from '../../contracts/identity/users.js';
import { success } from '../../platform/http/route.js';
import { verifyPassword } from '../../platform/passwords.js';
import { LIFETIME_MS, newSession, type TokenType } from '../../platform/tokens.js';
import { recordLogin } from '../../storage/postgres/last-logins.js';
import type { Command } from '../command.js';
import type { CommandServices } from '../route.js';

export interface Login {
  catalog: Catalog;
  user: User;
  time: string;
  token: (type: TokenType) => Promise<string>;
}

/** The refusal is the same, and takes as long, whether or not the user exists. */
export async function logIn(
  { catalogOf, journal, tokens, loginLimit, database }: CommandServices,
  { tenant, ip }: FastifyRequest,
  name: string,
  password: string,
): Promise<Login> {
  const catalog = await catalogOf(tenant);
  const user = catalog.named(USERS, loginName(name));
  const isRight = await loginLimit.attempt(tenant, name, ip, async () => {
    const [hash] = user?.password ? await journal.sealer.open(tenant, [user.password]) : [];
    return (await verifyPassword(password, hash)) && canLogIn(user);
  });
  if (!isRight || !user) throw unauthorized('No active account was found with these credentials');
  const time = new Date().toISOString();
  await recordLogin(database, tenant, user.id, time);
  const session = newSession(user);
  return { catalog, user, time, token: (type) => tokens.issue(tenant, type, session) };
}

export function sessionOf(credential: Credential | undefined): SessionCredential {
  if (credential?.kind !== 'session') throw badRequest('This credential belongs to no login session');
  return credential;
}

/** Ends the access, refresh and session tokens of one login. */
export function endSession({ userId: user, session }: SessionCredential): Command<null> {
  return {
    decide({ time }) {
      const until = new Date(Date.parse(time) + LIFETIME_MS.session + LIFETIME_MS.access).toISOString();
      return { events: [SessionEnded.of({ user, session, until })], outcome: null };
    },
    respond: () => ({ body: success('Logged out successfully', null) }),
  };
}
