// A client of cloudshell-fog's protocol, and the provider that it gets its tokens from.

import { createHash, generateKeyPairSync, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { expect, request } from '@playwright/test';
import { WebSocket } from 'ws';
import { CLIENT, startOidc, type IdentityProvider, type Person } from './providers';

/** Nothing follows a redirect to it. */
const RETURN_URL = 'http://127.0.0.1:9/';
export const OTHER_CLIENT_ID = 'another';

interface Wishes {
  clientId?: string;
  seconds?: number;
}

export class Issuer {
  #provider!: IdentityProvider;
  #claims: Record<string, unknown> = {};
  #seconds = 0;
  readonly #person: Person = { email: '', groups: [] };

  get url(): string {
    return this.#provider.url;
  }

  async start(): Promise<this> {
    const key = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' });
    this.#provider = await startOidc(RETURN_URL, this.#person, {
      clients: [CLIENT.client_id, OTHER_CLIENT_ID].map((id) => ({
        ...CLIENT,
        client_id: id,
        redirect_uris: [RETURN_URL],
      })),
      jwks: { keys: [key] },
      claims: { email: ['email', 'email_verified'], profile: ['groups', 'roles'] },
      conformIdTokenClaims: false,
      findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, ...this.#claims }) }),
      ttl: { AccessToken: 60, Grant: 600, IdToken: () => this.#seconds, Interaction: 60, Session: 600 },
    });
    return this;
  }

  /** An ID token, through the code flow. */
  async token(subject: string, claims: object = {}, wishes: Wishes = {}): Promise<string> {
    [this.#person.id, this.#claims, this.#seconds] = [subject, { ...claims }, wishes.seconds ?? 600];
    const client = { client_id: wishes.clientId ?? CLIENT.client_id, redirect_uri: RETURN_URL };
    const [browser, verifier] = [await request.newContext(), randomBytes(32).toString('base64url')];
    const query = new URLSearchParams({
      ...client,
      response_type: 'code',
      scope: 'openid email profile',
      nonce: randomBytes(8).toString('hex'),
      code_challenge: createHash('sha256').update(verifier).digest('base64url'),
      code_challenge_method: 'S256',
    });
    let place = new URL(`${this.url}/auth?${query}`);
    while (place.origin === this.url) {
      const reply = await browser.get(place.href, { maxRedirects: 0 });
      expect(reply.status()).toBe(303);
      place = new URL(reply.headers().location, place);
    }
    const reply = await browser.post(`${this.url}/token`, {
      headers: { Authorization: `Basic ${btoa(`${client.client_id}:${encodeURIComponent(CLIENT.client_secret)}`)}` },
      form: {
        ...client,
        grant_type: 'authorization_code',
        code: place.searchParams.get('code') ?? '',
        code_verifier: verifier,
      },
    });
    await expect(reply).toBeOK();
    const { id_token } = await reply.json();
    await browser.dispose();
    return id_token;
  }

  close(): void {
    this.#provider.close();
  }
}

export interface Session {
  session_id: string;
  attach: { ws_url: string; token: string; expires_at: string };
  placement: { region: string; node_id: string; tier: string; reasons: string[] };
}

export interface Reply {
  status: number;
  body: unknown;
}

export class FogClient {
  constructor(
    readonly url: string,
    readonly token: string,
  ) {}

  async send(method: string, path: string, body?: unknown): Promise<Reply> {
    const reply = await fetch(`${this.url}v1/sessions${path}`, {
      method,
      headers: { 'Content-Type': 'application/json', ...(this.token && { Authorization: `Bearer ${this.token}` }) },
      body: typeof body === 'string' ? body : JSON.stringify(body),
    });
    return { status: reply.status, body: await reply.json() };
  }

  async create(wish: object = {}): Promise<Session> {
    const reply = await this.send('POST', '', { profile: 'default', ...wish });
    expect(reply, JSON.stringify(reply)).toMatchObject({ status: 201 });
    return reply.body as Session;
  }

  async describe({ session_id }: Session): Promise<Record<string, string>> {
    return (await this.send('GET', `/${session_id}`)).body as Record<string, string>;
  }
}

export class Pty {
  /** Each frame is decoded alone, and strictly, so one that ends inside a character throws. */
  output = '';
  /** The frames that are not output. */
  readonly others: unknown[] = [];
  readonly closed: Promise<number>;
  readonly #socket: WebSocket;

  private constructor(url: string) {
    this.#socket = new WebSocket(url);
    this.closed = new Promise((closed) => this.#socket.once('close', closed));
    this.#socket.on('message', (data, isBinary) => {
      const frame = isBinary ? { type: 'binary' } : JSON.parse(data.toString());
      if (frame.type !== 'stdout') this.others.push(frame);
      else this.output += new TextDecoder('utf-8', { fatal: true }).decode(Buffer.from(frame.data_b64, 'base64'));
    });
  }

  static async attach({ attach }: Session, token = attach.token): Promise<Pty> {
    const pty = new Pty(`${attach.ws_url}?token=${encodeURIComponent(token)}`);
    await once(pty.#socket, 'open');
    return pty;
  }

  send(frame: object | string): void {
    this.#socket.send(typeof frame === 'string' ? frame : JSON.stringify(frame));
  }

  type(text: string | Buffer): void {
    this.send({ type: 'stdin', data_b64: Buffer.from(text).toString('base64') });
  }

  async run(command: string, expected: string): Promise<void> {
    this.type(`${command}\n`);
    await expect.poll(() => this.output).toContain(expected);
  }

  async close(): Promise<void> {
    this.#socket.close();
    await this.closed;
  }
}
