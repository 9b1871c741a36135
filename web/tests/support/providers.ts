// Real identity providers, each with one user whose groups a test can change.

import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import Provider, { type Configuration } from 'oidc-provider';
import samlp from 'samlp';

export const CLIENT = { client_id: 'berth', client_secret: 'the secret of this client' };

export interface Person {
  email: string;
  groups: string[];
  /** The subject under OIDC. */
  id?: string;
}

/** `url` is its issuer, or where its metadata is. */
export interface IdentityProvider {
  url: string;
  close(): void;
}

async function listen(listenerAt: (url: string) => RequestListener): Promise<IdentityProvider> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  server.on('request', listenerAt(url));
  return { url, close: () => server.close().closeAllConnections() };
}

/** It refuses a request without PKCE. */
export function startOidc(returnUrl: string, person: Person, changes: Configuration = {}): Promise<IdentityProvider> {
  return listen((url) => {
    const provider = new Provider(url, {
      clients: [{ ...CLIENT, redirect_uris: [returnUrl] }],
      pkce: { required: () => true },
      claims: { email: ['email', 'email_verified'], profile: ['groups'] },
      findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, email_verified: true, ...person }) }),
      features: { devInteractions: { enabled: false } },
      cookies: { keys: ['only for tests'] },
      ttl: { AccessToken: 60, Grant: 600, IdToken: 60, Interaction: 60, Session: 600 },
      ...changes,
    });
    const serve = provider.callback();
    return async (request, response) => {
      if (!request.url?.startsWith('/interaction/')) return serve(request, response);
      const { params } = await provider.interactionDetails(request, response);
      const accountId = person.id ?? 'subject';
      const grant = new provider.Grant({ accountId, clientId: String(params.client_id) });
      grant.addOIDCScope('openid email profile');
      const result = { login: { accountId }, consent: { grantId: await grant.save() } };
      await provider.interactionFinished(request, response, result);
    };
  });
}

/** `alter` gets each response after it is signed. */
export function startSaml(
  returnUrl: string,
  person: Person,
  alter: (xml: string) => string,
): Promise<IdentityProvider> {
  const command = 'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=provider -keyout - -out -';
  const pem = execFileSync('openssl', command.split(' '), { stdio: 'pipe' }).toString();
  const [key, cert] = pem.split(/(?=-----BEGIN CERTIFICATE)/);
  return listen((url) => (request, response) => {
    const { pathname, searchParams } = new URL(request.url ?? '', url);
    // It is written for Express, of which it uses this much.
    const asked = Object.assign(request, { protocol: 'http', query: Object.fromEntries(searchParams) });
    const reply = { set: response.setHeader.bind(response), send: response.end.bind(response) };
    const common = { issuer: url, cert, key, redirectEndpointPath: '/login', postEndpointPath: '/login' };
    if (pathname !== '/login') return samlp.metadata(common)(asked, reply);
    samlp.auth({
      ...common,
      destination: returnUrl,
      recipient: returnUrl,
      getPostURL: (...[, , , done]: [string, unknown, unknown, (error: null, url: string) => void]) =>
        done(null, returnUrl),
      getUserFromRequest: () => ({ id: 'subject', emails: [{ value: person.email }], name: {}, groups: person.groups }),
      responseHandler(xml: Buffer) {
        const fields = { SAMLResponse: btoa(alter(xml.toString())), RelayState: searchParams.get('RelayState') };
        const inputs = Object.entries(fields).map(([name, value]) => `<input name="${name}" value="${value}">`);
        reply.set('Content-Type', 'text/html');
        reply.send(
          `<form method="post" action="${returnUrl}">${inputs.join('')}</form><script>document.forms[0].submit()</script>`,
        );
      },
    })(asked, reply, (error: Error) => response.writeHead(500).end(error.message));
  });
}
