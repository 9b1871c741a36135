// cloudshell-fog's routes, with a real provider's tokens. No browser takes part.

import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from '@playwright/test';
import type { Machine, Node } from '../src/api/types';
import { Computer } from './support/computer';
import { FogClient, Issuer, OTHER_CLIENT_ID, Pty, type Reply, type Session } from './support/fog';
import { CLIENT } from './support/providers';
import { Server } from './support/server';

const POLICY = `profiles:
  - name: default
    cpu: "500m"
    memory: "512Mi"
    storage: "1Gi"
    max_ttl_seconds: 3600
    max_sessions: 0
    allowed_groups: []
  - name: large
    cpu: "2"
    memory: "1Gi"
    storage: "2Gi"
    max_ttl_seconds: 7200
    max_sessions: 1
    allowed_groups: [power-users, admins]
`;
const MINUTE = 60_000;
const UNAUTHORIZED = { status: 401, body: { error: 'unauthorized' } };
const REFUSED_SOCKET = 'Unexpected server response: 401';

let folder: string, server: Server, issuer: Issuer, providerId: string;

const settingsFor = ({ url }: Issuer, accepts_tokens: boolean): object => ({
  name: new URL(url).port,
  create_groups: true,
  oidc: { issuer: url, client_id: CLIENT.client_id, accepts_tokens },
});
const clientWith = (token: string): FogClient => new FogClient(server.url, token);
const user = async (name: string, claims = {}): Promise<FogClient> =>
  clientWith(await issuer.token(name, { email: `${name}@example.com`, ...claims }));
const machineOf = ({ session_id }: Session): Promise<Machine> => server.call<Machine>('GET', `machines/${session_id}`);
const refusal = (status: number, words: RegExp): Record<string, unknown> => ({
  status,
  body: { error: expect.stringMatching(words) },
});
/** 404 for a token that is accepted. */
const knock = (token: string): Promise<Reply> => clientWith(token).send('GET', '/none');

test.beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), 'berth-fog-'));
  writeFileSync(join(folder, 'policy.yaml'), POLICY);
  const args = ['--allow-outbound', '127.0.0.0/8', '--policy-file', join(folder, 'policy.yaml')];
  [server, issuer] = await Promise.all([new Server({ args }).start(), new Issuer().start()]);
  providerId = (await server.call<{ id: string }>('POST', 'providers', settingsFor(issuer, true))).id;
});

test.afterEach(() => server.deleteMachines());

test.afterAll(async () => {
  issuer.close();
  await server.dispose();
  rmSync(folder, { recursive: true });
});

test('a session has its profile and an hour, runs, and is terminated', async () => {
  const ann = await user('ann');
  const session = await ann.create({ ttl_seconds: 0, placement_hint: '', image_ref: '' });
  const { session_id, attach, placement } = session;
  expect(attach.ws_url).toBe(`ws://127.0.0.1:${server.port}/v1/sessions/${session_id}/pty`);
  const [node] = await server.list<Node>('nodes');
  expect(placement).toEqual({ region: '', node_id: node.id, tier: 'cloud', reasons: expect.any(Array) });
  expect(placement.reasons).not.toEqual([]);
  expect(await machineOf(session)).toMatchObject({ cpu: 0.5, memory: 512 << 20, disk: 1 << 30 });

  await expect
    .poll(() => ann.describe(session))
    .toMatchObject({ session_id, status: 'running', placement, image_ref: 'host' });
  const { created_at, expires_at } = await ann.describe(session);
  expect((Date.parse(expires_at) - Date.parse(created_at)) / MINUTE).toBeCloseTo(60, 0);
  expect((Date.parse(attach.expires_at) - Date.parse(created_at)) / MINUTE).toBeCloseTo(15, 0);

  const pty = await Pty.attach(session);
  for (const attempt of ['first', 'again'])
    expect(await ann.send('DELETE', `/${session_id}`), attempt).toEqual({ status: 200, body: { terminated: true } });
  await pty.closed;
  expect(await ann.describe(session)).toMatchObject({ status: 'terminated', created_at });
  await expect(Pty.attach(session)).rejects.toThrow('Unexpected server response: 404');
});

test('a session ends with its lifetime', async () => {
  const ann = await user('ann');
  const session = await ann.create({ ttl_seconds: 3, image_ref: 'host' });
  await expect.poll(() => ann.describe(session)).toMatchObject({ status: 'terminated' });
});

test('the socket carries keys, sizes, whole characters and the exit code', async () => {
  const session = await (await user('ann')).create();
  const first = await Pty.attach(session);
  await first.run('kept=$((6 * 7)); echo "set $kept"', 'set 42');
  await first.close();

  const pty = await Pty.attach(session);
  for (const junk of ['exit\n', { type: 'input', data: 'exit\n' }, { type: 'stdin', data_b64: '!' }]) pty.send(junk);
  pty.send({ type: 'resize', cols: 123, rows: 45 });
  await pty.run('echo "$kept $(stty size)"', '42 45 123');

  // The rest of the euro sign is written only after the frame before it has arrived.
  await pty.run(String.raw`stty -echo; printf 'cost %s\342\202' "$kept"; read -r; printf '\254!\n'`, 'cost 42');
  await pty.run('', '€!');

  pty.type('exit 7\n');
  expect(await pty.closed).toBe(1000);
  expect(pty.others).toEqual([{ type: 'exit', code: 7 }]);
});

test('checks run in the order profile, group, lifetime, count', async () => {
  const tooLong = { profile: 'large', ttl_seconds: 7201 };
  const member = await user('ben', { groups: ['power-users'] });
  const session = await member.create({ profile: 'large', ttl_seconds: 7200 });
  expect(await member.send('POST', '', { profile: 'large' })).toMatchObject(refusal(403, /max_running_machines/));
  expect(await member.send('POST', '', tooLong)).toMatchObject(refusal(403, /max_ttl_seconds/));

  const former = await user('ben', { groups: ['others'] });
  expect(await former.send('POST', '', tooLong)).toMatchObject(refusal(403, /group/));
  expect(await former.send('POST', '', { ...tooLong, profile: 'huge' })).toMatchObject(refusal(403, /no such profile/));

  await former.send('DELETE', `/${session.session_id}`);
  await (await user('ben', { groups: ['power-users'] })).create({ profile: 'large' });
});

test('roles count as groups, and a token needs no email address', async () => {
  const robot = clientWith(await issuer.token('robot', { roles: ['admins'] }));
  const session = await robot.create({ profile: 'large' });
  expect(await clientWith(await issuer.token('robot')).describe(session)).toHaveProperty('status');

  const other = clientWith(await issuer.token('other robot', { roles: ['Admins'] }));
  expect(await other.send('POST', '', { profile: 'large' })).toMatchObject(refusal(403, /group/));
  expect(await other.send('GET', `/${session.session_id}`)).toMatchObject({ status: 404 });
});

test('a bad request gets 400 and makes nothing', async () => {
  const ann = await user('ann');
  for (const body of ['{', {}, { profile: '' }, { profile: 'default', ttl_seconds: 'long' }])
    expect(await ann.send('POST', '', body)).toMatchObject(refusal(400, /profile|JSON/));
  expect(await server.list('machines')).toEqual([]);
});

test("another user's session looks like a missing one, also once it has ended", async () => {
  const [ann, ben] = [await user('ann'), await user('ben')];
  const session = await ann.create();
  const [path, missing] = [`/${session.session_id}`, await knock(ben.token)];
  expect(missing).toMatchObject(refusal(404, /no such/));
  expect(await ben.send('GET', path)).toEqual(missing);
  expect(await ben.send('DELETE', path)).toEqual(missing);
  await expect.poll(() => ann.describe(session)).toMatchObject({ status: 'running' });
  await ann.send('DELETE', path);
  expect(await ben.send('GET', path)).toEqual(missing);
});

test("only the provider's own tokens for this client are accepted", async () => {
  const stranger = await new Issuer().start();
  const [good, foreign] = [await issuer.token('ann'), await stranger.token('ann')];
  const [header, payload, signature] = good.split('.');
  const encode = (value: object): string => Buffer.from(JSON.stringify(value)).toString('base64url');
  const promoted = encode({ ...JSON.parse(Buffer.from(payload, 'base64url').toString()), groups: ['admins'] });
  const bad = {
    none: '',
    nonsense: 'a.b.c',
    audience: await issuer.token('ann', {}, { clientId: OTHER_CLIENT_ID }),
    issuer: foreign,
    'changed claims': `${header}.${promoted}.${signature}`,
    'another signature': `${header}.${payload}.${foreign.split('.')[2]}`,
    unsigned: `${encode({ alg: 'none' })}.${payload}.`,
  };
  stranger.close();
  expect(await knock(good)).toMatchObject({ status: 404 });
  for (const [fault, token] of Object.entries(bad)) expect(await knock(token), fault).toMatchObject(UNAUTHORIZED);
  const elsewhere = await fetch(`${server.url}api/v1/machines`, { headers: { Authorization: `Bearer ${good}` } });
  expect(elsewhere.status).toBe(401);
});

test('a token expires, whether used or not, and leaves the shell open', async () => {
  const [unused, used] = [await issuer.token('ann', {}, { seconds: 6 }), await issuer.token('ann', {}, { seconds: 6 })];
  const pty = await Pty.attach(await clientWith(used).create());
  await expect.poll(() => knock(used)).toMatchObject(UNAUTHORIZED);
  expect(await knock(unused)).toMatchObject(UNAUTHORIZED);
  await pty.run('echo $((6 * 7))!', '42!');
});

test('with accepts_tokens off no token is taken, not even a known one', async () => {
  const [known, fresh] = [await issuer.token('ann'), await issuer.token('ann')];
  expect(await knock(known)).toMatchObject({ status: 404 });
  await server.call('PUT', `providers/${providerId}`, settingsFor(issuer, false));
  const replies = [await knock(known), await knock(fresh)];
  await server.call('PUT', `providers/${providerId}`, settingsFor(issuer, true));
  expect(replies).toMatchObject([UNAUTHORIZED, UNAUTHORIZED]);
});

test("Berth's own token works, and its end closes the socket", async () => {
  const { id, token } = await server.call<{ id: string; token: string }>('POST', 'tokens', { name: 'fog' });
  const pty = await Pty.attach(await clientWith(token).create());
  await pty.run('echo $((6 * 7))!', '42!');
  await server.call('DELETE', `tokens/${id}`);
  expect(await pty.closed).toBe(4001);
});

test('an attach token opens its own socket for 15 minutes, and nothing else', async () => {
  const ann = await user('ann');
  const [session, other] = [await ann.create(), await ann.create()];
  const { token } = session.attach;
  for (const wrong of [other.attach.token, ann.token, ''])
    await expect(Pty.attach(session, wrong)).rejects.toThrow(REFUSED_SOCKET);
  for (const route of ['v1/sessions', 'api/v1/machines', 'api/containers', 'ws/terminal']) {
    const url = `${server.url}${route}/${session.session_id}?token=${token}`;
    expect((await fetch(url, { headers: { Authorization: `Bearer ${token}` } })).status, route).toBe(401);
  }

  const age = (minutes: number): void => {
    const update = `UPDATE credentials SET created_at = created_at - ?1, expires_at = expires_at - ?1 WHERE details LIKE ?2`;
    const script = `import sqlite3, sys\nwith sqlite3.connect(sys.argv[1], timeout=60) as db: db.execute(sys.argv[2], sys.argv[3:])`;
    const values = [String(minutes * MINUTE), `%${session.session_id}%`];
    execFileSync('python3', ['-c', script, join(server.dataFolder, 'berth.db'), update, ...values]);
  };
  age(13);
  const pty = await Pty.attach(session);
  age(2);
  await expect(Pty.attach(session)).rejects.toThrow(REFUSED_SOCKET);
  // A change of rights makes the server check its open sockets again.
  await user('ann', { groups: ['latecomers'] }).then(({ token }) => knock(token));
  await pty.run('echo $((6 * 7))!', '42!');
});

test('placement prefers the hint, then any fog node with room, then the cloud', async () => {
  const [ann, [cloud]] = [await user('ann'), await server.list<Node>('nodes')];
  const computers = { north: new Computer(server, 'north-1'), south: new Computer(server, 'south-1') };
  const node = async (name: string): Promise<Node | undefined> =>
    (await server.list<Node>('nodes')).find((node) => node.name === name);
  const placed = async (placement_hint?: string): Promise<object> => (await ann.create({ placement_hint })).placement;
  try {
    for (const [region, computer] of Object.entries(computers)) {
      await computer.join({ kind: 'node' });
      await expect.poll(() => node(`${region}-1`)).toMatchObject({ state: 'online' });
      await server.call('PATCH', `nodes/${region}-1`, { traits: { region } });
    }
    const north = { region: 'north', tier: 'fog', node_id: (await node('north-1'))?.id };
    expect(await placed('north')).toMatchObject(north);
    expect(await placed('south')).toMatchObject({ region: 'south' });
    expect(await placed('north-1')).toMatchObject(north);
    expect(await placed(cloud.id)).toMatchObject({ node_id: cloud.id });
    expect(await placed('nowhere')).toMatchObject({ tier: 'fog' });
    await server.deleteMachines();

    // One more of 500m would fit, but only a tenth is free.
    await server.call('PATCH', 'nodes/north-1', { traits: { region: 'north', capacity: { cpu: 5 } } });
    await server.call('POST', 'machines', { cpu: 4.5, placement: { node: 'north-1' } });
    expect(await placed('north')).toMatchObject({ region: 'south' });

    const stranded = await ann.create({ placement_hint: 'south' });
    await expect.poll(() => ann.describe(stranded)).toMatchObject({ status: 'running' });
    await computers.south.stop();
    await expect.poll(() => node('south-1')).toMatchObject({ state: 'offline' });
    expect(await placed('south')).toMatchObject({ node_id: cloud.id, tier: 'cloud' });

    await server.call('POST', `nodes/${cloud.id}/cordon`);
    expect(await ann.send('POST', '', { profile: 'default' })).toMatchObject(refusal(503, /No node/));
  } finally {
    await server.call('POST', `nodes/${cloud.id}/uncordon`);
    for (const computer of Object.values(computers)) await computer.dispose();
  }
});
