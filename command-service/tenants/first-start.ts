import { randomBytes, randomUUID } from 'node:crypto';
import { TenantCreated, UserCreated } from '../../contracts/identity/events.js';
import { DEFAULT_TENANT, TENANTS, USERS, userSubject } from '../../contracts/identity/users.js';
import { hashPassword } from '../../platform/passwords.js';
import type { CommandServices } from '../route.js';

/** Creates the default tenant and its user `admin`, once. Gives the password if it had to be made up. */
export async function createFirstAdmin({ settings, journal, submit }: CommandServices): Promise<string | undefined> {
  if ((await journal.log.head(DEFAULT_TENANT)) > 0) return undefined;
  const password = settings.VARVE_ADMIN_PASSWORD ?? randomBytes(18).toString('base64url');
  const user = randomUUID();
  const subject = userSubject(user);
  const [sealed = null] = await journal.sealer.seal(DEFAULT_TENANT, [{ subject, text: await hashPassword(password) }]);
  const values = { username: 'admin', email: settings.VARVE_ADMIN_EMAIL };
  const events = [
    TenantCreated.of({ tenant: DEFAULT_TENANT, name: 'Default' }),
    UserCreated.of({
      user,
      values,
      personal: { subject, fields: Object.keys(values) },
      isActive: true,
      isStaff: true,
      isSuperuser: true,
      password: sealed,
    }),
  ];
  const { decision } = await submit(DEFAULT_TENANT, {
    requestId: randomUUID(),
    command: {
      // Another command service may have started at the same moment.
      decide: ({ catalog }) => ({ events: catalog.get(TENANTS, DEFAULT_TENANT) ? [] : events, outcome: null }),
      respond: () => ({}),
    },
  });
  return decision.events.length > 0 && settings.VARVE_ADMIN_PASSWORD === undefined ? password : undefined;
}

/** For the command line on the server's own machine. It acts as the longest-standing admin of the default tenant. */
export async function operatorToken({ catalogOf, tokens }: CommandServices): Promise<string> {
  const [admin] = (await catalogOf(DEFAULT_TENANT))
    .all(USERS)
    .filter((user) => user.isSuperuser && user.isActive)
    .sort((left, right) => left.createdAt.localeCompare(right.createdAt));
  if (!admin) throw new Error('The default tenant has no active admin');
  return tokens.issue(DEFAULT_TENANT, 'access', admin.id);
}
