import type { Endpoint, Method, RouteSpec } from '../http/route.js';

export type RoutesByService = Record<Endpoint['service'], readonly RouteSpec[]>;

/** One method on one path. */
export interface Operation {
  route: RouteSpec;
  service: Endpoint['service'];
  method: Method;
  /** As OpenAPI writes it: `/api/apps/{app}`. */
  template: string;
  /** Whether it is answered as a write is: with a position, once for an idempotency key, and perhaps with 202. */
  commits: boolean;
}

export function operationsOf(routes: RoutesByService): Operation[] {
  const services = Object.keys(routes) as Endpoint['service'][];
  return services.flatMap((service) =>
    routes[service].flatMap((route) => (route.docs?.unlisted ? [] : operationsOfRoute(route, service))),
  );
}

function operationsOfRoute(route: RouteSpec, service: Endpoint['service']): Operation[] {
  const templates = [route.path].flat().map((path) => path.replace(/:(\w+)/g, '{$1}').replace('*', '{path}'));
  return [route.method].flat().flatMap((method) => {
    const commits = route.docs?.commits ?? (service === 'command' && method !== 'GET' && route.access !== 'public');
    return templates.map((template) => ({ route, service, method, template, commits }));
  });
}
