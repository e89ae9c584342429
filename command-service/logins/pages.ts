// The hosted login page, for a web app that has none of its own.
import { z } from 'zod';
import { Refusal, badRequest } from '../../contracts/errors.js';
import { readText } from '../../platform/http/read-text.js';
import type { Answer } from '../../platform/http/route.js';
import type { Settings } from '../../platform/settings.js';
import { commandRoute } from '../route.js';
import { logIn } from './sessions.js';

const MOST_FORM_BYTES = 8 * 1024;
const destination = z.object({ redirect_to: z.string().max(4096) });

const STYLE = `body{font:16px system-ui;max-width:20rem;margin:15vh auto;padding:0 1rem}
label,input,button{display:block;box-sizing:border-box;width:100%;font:inherit}
input,button{margin:.25rem 0 1rem;padding:.5rem}[role=alert]{color:#b00020}`;

// Without an action the form posts to the page's own URL, so no input is ever written into the page.
const FORM = `<form method="post">
<label>Username or email <input name="login" autocomplete="username" required autofocus></label>
<label>Password <input name="password" type="password" autocomplete="current-password" required></label>
<button>Log in</button></form>`;

function page(status: number, title: string, content: string): Answer {
  const html = `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>${title}</title><style>${STYLE}</style><h1>${title}</h1>${content}</html>`;
  return {
    status,
    body: Buffer.from(html),
    headers: {
      'content-type': 'text/html; charset=utf-8',
      'content-security-policy': "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
      'cache-control': 'no-store',
    },
  };
}

function allowedUrl(text: string, { VARVE_REDIRECT_ORIGINS: origins }: Settings): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && origins.includes(url.origin)) return url;
  throw badRequest('redirect_to must be a URL whose origin is listed in VARVE_REDIRECT_ORIGINS');
}

function redirect(url: URL): Answer {
  return { status: 303, headers: { location: url.href, 'cache-control': 'no-store' } };
}

export const PAGE_ROUTES = [
  commandRoute({
    method: ['GET', 'POST'],
    path: '/accounts/login',
    summary: 'A login page that returns to redirect_to with #session_token=…',
    docs: {
      takes: { 'application/x-www-form-urlencoded': { fields: ['login', 'password'] } },
      answers: { 200: 'text/html', 303: null, 401: 'text/html', 429: 'text/html' },
    },
    access: 'public',
    query: destination,
    body: 'stream',
    async handle({ request, query }, { services }) {
      const url = allowedUrl(query.redirect_to, services.settings);
      if (request.method !== 'POST') return page(200, 'Log in', FORM);
      const form = new URLSearchParams(await readText(request, MOST_FORM_BYTES));
      try {
        const { token } = await logIn(services, request, form.get('login') ?? '', form.get('password') ?? '');
        url.hash = `session_token=${await token('session')}`;
        return redirect(url);
      } catch (error) {
        if (!(error instanceof Refusal) || (error.status !== 401 && error.status !== 429)) throw error;
        const reason =
          error.status === 401 ? 'The name or the password is wrong.' : 'Too many tries. Wait a few minutes.';
        return page(error.status, 'Log in', `<p role="alert">${reason}</p>${FORM}`);
      }
    },
  }),
  commandRoute({
    method: 'GET',
    path: '/accounts/logout',
    summary: 'Returns to redirect_to. Varve sets no cookie, so there is nothing to clear',
    docs: { answers: { 303: null } },
    access: 'public',
    query: destination,
    handle: ({ query }, { services }) => Promise.resolve(redirect(allowedUrl(query.redirect_to, services.settings))),
  }),
  commandRoute({
    method: 'GET',
    path: '/accounts/signup',
    summary: 'A page that says that only an admin can create an account',
    docs: { answers: { 403: 'text/html' } },
    access: 'public',
    query: destination.partial(),
    handle: () => Promise.resolve(page(403, 'No sign-up', '<p>Ask an administrator to create an account for you.</p>')),
  }),
];
