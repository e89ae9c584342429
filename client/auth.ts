import { AuthError } from './errors.js';
import type { JsonObject } from './json.js';
import { TOKEN_PATH, type Tokens, type Transport } from './transport.js';

export interface User {
  id: string;
  username: string;
  email: string;
  first_name: string;
  last_name: string;
  full_name: string;
  is_active: boolean;
  is_superuser: boolean;
  date_joined: string;
  last_login: string | null;
  attributes: JsonObject;
  roles: { name: string; slug: string; type: string; app_slug: string | null; source: string }[];
}

export class Auth {
  constructor(private readonly transport: Transport) {}

  /** `username` may be an email address. Later requests are made as this user. */
  async signIn(username: string, password: string): Promise<Tokens> {
    const request = { path: `${TOKEN_PATH}/`, body: { username, password }, anonymous: true };
    const { body: tokens } = await this.transport.json<Tokens>({ method: 'POST', ...request });
    this.transport.setTokens(tokens);
    return tokens;
  }

  /** Forgets the tokens, and revokes them on the server. */
  async signOut(): Promise<void> {
    const refresh = this.transport.tokens?.refresh;
    this.transport.setTokens(undefined);
    if (refresh === undefined) return;
    await this.transport
      .json({ method: 'POST', path: `${TOKEN_PATH}/blacklist/`, body: { refresh }, anonymous: true })
      .catch((error: unknown) => {
        if (!(error instanceof AuthError)) throw error;
      });
  }

  async me(): Promise<User> {
    return (await this.transport.json<{ data: User }>({ method: 'GET', path: '/api/users/me/' })).body.data;
  }
}
