// Replies that today's server does not give, such as those of a proxy.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { test } from 'node:test';
import { Berth, ConnectionError, QuotaError, RateLimitError, ServerError } from 'berth';

/** Each reply is a status, headers and a body. */
async function serve(context, ...replies) {
  const requests = [];
  const server = createServer((request, reply) => {
    requests.push(request.headers);
    const [status, headers, body] = replies.shift();
    reply.writeHead(status, { ...headers, Connection: 'close' }).end(JSON.stringify(body));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  context.after(() => server.close());
  const berth = new Berth({ url: `http://127.0.0.1:${server.address().port}`, token: 'token', retries: 2 });
  return { berth, requests, server };
}

test('retries keep their key and heed Retry-After', async (context) => {
  const timers = context.mock.method(globalThis, 'setTimeout');
  const replies = [[502], [429, { 'Retry-After': 1 }], [200, {}, 'done'], [204]];
  const { berth, requests } = await serve(context, ...replies);
  assert.equal(await (await berth.request('POST', 'x')).json(), 'done');
  assert(timers.mock.calls.some(({ arguments: [end, pause] }) => end.name === 'end' && pause === 1000));
  await berth.request('POST', 'x');
  const keys = requests.map((headers) => headers['idempotency-key']);
  assert.deepEqual(
    keys.map((key) => key === keys[0]),
    [true, true, true, false],
  );
});

test('retries end', async (context) => {
  const { berth, requests, server } = await serve(context, [503], [503], [503], [429, { 'Retry-After': 3600 }]);
  await assert.rejects(berth.get('box'), ServerError);
  await assert.rejects(berth.get('box'), RateLimitError);
  assert.equal(requests.length, 4);
  server.close();
  await assert.rejects(berth.get('box'), ConnectionError);
});

test('a quota has its own type', async (context) => {
  const { berth } = await serve(context, [403, {}, { code: 'quota_exceeded', detail: 'Full.' }]);
  await assert.rejects(berth.get('box'), QuotaError);
});

test('redirects are not followed', async (context) => {
  const redirect = [307, { Location: '/elsewhere' }];
  const { berth, requests } = await serve(context, [200, {}, { id: 't' }], redirect, redirect);
  const terminal = await berth.terminal('t');
  await assert.rejects(terminal.screen(), { status: 307 });
  await assert.rejects(terminal.attach(), { status: 307 });
  assert.equal(requests.length, 3);
});
