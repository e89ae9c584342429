import { TenantCreated } from '../../contracts/identity/events.js';
import { TENANTS } from '../../contracts/identity/users.js';
import type { CommandServices } from '../route.js';
import { createUser } from '../users/deciders.js';
import { sealPassword, type UserDetails } from '../users/details.js';
import type { Receipt } from '../writer/submission.js';

export interface Founding {
  tenant: string;
  name: string;
  adminId: string;
  admin: UserDetails & { password: string };
  requestId: string;
  actor?: string;
}

/** Writes a tenant's first commit. It writes nothing if another request or another process got there first. */
export async function foundTenant({ journal, submit }: CommandServices, founding: Founding): Promise<Receipt<null>> {
  const { tenant, name, adminId, admin, requestId, actor } = founding;
  const password = await sealPassword(journal.sealer, tenant, adminId, admin);
  return submit(tenant, {
    requestId,
    actor,
    command: {
      decide(context) {
        if (context.catalog.get(TENANTS, tenant)) return { events: [], outcome: null };
        const user = createUser(context, adminId, { ...admin, is_staff: true, is_superuser: true }, password);
        return { events: [TenantCreated.of({ tenant, name }), ...user], outcome: null };
      },
      respond: () => ({}),
    },
  });
}
