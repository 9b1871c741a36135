// Berth's MCP server, with the official SDK as its client. It needs BERTH_URL, BERTH_TOKEN and BERTH_BIN.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';

const { BERTH_URL, BERTH_TOKEN, BERTH_BIN } = process.env;
const SCOPES = ['machines:write', 'snapshot.create'];
const MAX_TEXT_BYTES = 32 << 10;
// The handshake with `initialize`, and the revision that does without it.
const REVISIONS = { 'up to 2025': 'legacy', '2026-07-28': { pin: '2026-07-28' } };
const TRANSPORTS = {
  HTTP: (token) => new StreamableHTTPClientTransport(new URL(`${BERTH_URL}/mcp`), { requestInit: bearing(token) }),
  stdio: (token) =>
    new StdioClientTransport({ command: BERTH_BIN, args: ['mcp'], env: { BERTH_URL, BERTH_TOKEN: token } }),
};

function bearing(token) {
  return { headers: { Authorization: `Bearer ${token}` } };
}

async function post(path, body, init) {
  const reply = await fetch(`${BERTH_URL}/api/v1/${path}`, { method: 'POST', body: JSON.stringify(body), ...init });
  assert(reply.ok, await reply.clone().text());
  return reply.json();
}

const tokenWith = async (scopes) => (await post('tokens', { name: 'mcp', scopes }, bearing(BERTH_TOKEN))).token;

/** Follows a preview's link as a browser would, but sends to the server's address whatever the name. */
async function browse(url, cookie = '') {
  const { hostname, port } = new URL(BERTH_URL);
  const { host, pathname, search } = new URL(url);
  const [reply] = await once(get({ hostname, port, path: pathname + search, headers: { host, cookie } }), 'response');
  const [body, { location, 'set-cookie': cookies }] = [await text(reply), reply.headers];
  return location ? browse(new URL(location, url), cookies?.[0].split(';')[0]) : body;
}

const STEPS = {
  async 'runs commands'(call, machine) {
    const command = 'cat; echo $WORD $PWD >&2; exit 3';
    const result = await call('run_command', { machine, command, stdin: 'héllo', cwd: '/tmp', env: { WORD: 'in' } });
    assert.deepEqual([result.exit_code, result.stdout, result.stderr], [3, 'héllo', 'in /tmp\n']);
    assert.equal(result.truncated, false);
  },

  async 'keeps bytes that are not text'(call, machine) {
    const file = { machine, path: '/tmp/new/folder/bytes' };
    await call('write_file', { ...file, content: 'AP+A', base64: true });
    const { content, encoding } = await call('read_file', file);
    assert.deepEqual([content, encoding], ['AP+A', 'base64']);
    const { entries } = await call('list_files', { machine, path: '/tmp/new/folder' });
    assert.deepEqual(entries, [{ name: 'bytes', type: 'file', size: 3 }]);
  },

  async 'edits a file in vim'(call, machine) {
    const file = { machine, path: '/tmp/note' };
    await call('write_file', { ...file, content: 'first\nsecond\n' });
    const { terminal } = await call('open_terminal', { machine, command: 'vim --clean /tmp/note' });
    assert((await call('wait_for_text', { terminal, pattern: '^second' })).found);
    await call('send_keys', { terminal, text: 'ddA and last', keys: ['escape'] });
    assert((await call('wait_for_text', { terminal, pattern: '^second and last' })).found);
    await call('send_keys', { terminal, text: ':wq', keys: ['enter'] });
    const { found, exit_code } = await call('wait_for_text', { terminal, pattern: 'never' });
    assert.deepEqual([found, exit_code], [false, 0]);
    assert.equal((await call('read_file', file)).content, 'second and last\n');
  },

  async 'uses a Python prompt'(call, machine) {
    const { terminal } = await call('open_terminal', { machine, command: 'exec python3' });
    const sees = async (pattern) => assert((await call('wait_for_text', { terminal, pattern })).found, pattern);
    await sees('^>>>');
    await call('send_keys', { terminal, text: 'import time; print(6 * 7); time.sleep(600)', keys: ['enter'] });
    await sees('^42$');
    await call('send_keys', { terminal, keys: ['ctrl-c'] });
    await sees('KeyboardInterrupt');
    assert.match((await call('read_screen', { terminal })).screen, /^42$/m);
    await call('close_terminal', { terminal });
    await assert.rejects(call('read_screen', { terminal }), { code: 'not_found' });
  },

  async 'says when a result was cut'(call, machine) {
    const { stdout, truncated } = await call('run_command', { machine, command: 'seq 15000 | tee /tmp/long' });
    assert(truncated && stdout.length < MAX_TEXT_BYTES + 100);
    assert.match(stdout, /^1\n2\n.*were cut.*\n15000\n$/s);

    let [whole, part] = ['', { truncated: true, next_offset: 0 }];
    while (part.truncated) {
      part = await call('read_file', { machine, path: '/tmp/long', offset: part.next_offset });
      assert(part.content.length <= MAX_TEXT_BYTES);
      whole += part.content;
    }
    assert.equal(whole, Array.from({ length: 15000 }, (_, index) => `${index + 1}\n`).join(''));

    const folder = await call('list_files', { machine, path: '/usr/bin' });
    assert(folder.truncated && folder.next_cursor);
    const { terminal } = await call('open_terminal', { machine, command: 'seq -f %070g 2000' });
    await call('wait_for_text', { terminal, pattern: '2000$' });
    const screen = await call('read_screen', { terminal, history_lines: 2000 });
    assert(screen.truncated && screen.history.length < MAX_TEXT_BYTES + 100);
  },

  async forks(call, machine) {
    await call('write_file', { machine, path: 'state', content: 'old' });
    const fork = await call('fork_sandbox', { machine });
    await call('write_file', { machine, path: 'state', content: 'new' });
    assert.equal((await call('read_file', { machine: fork.name, path: 'state' })).content, 'old');
    await call('delete_sandbox', { machine: fork.name });
    assert(!(await call('list_machines', {})).machines.some(({ id }) => id === fork.id));
  },

  async 'gives links that work without an account'(call, machine) {
    await call('write_file', { machine, path: '/tmp/index.html', content: 'a page' });
    const command = 'python3 -m http.server --bind 127.0.0.1 8000';
    const { terminal } = await call('open_terminal', { machine, command, cwd: '/tmp' });
    assert((await call('wait_for_text', { terminal, pattern: 'Serving HTTP' })).found);
    assert.equal(await browse((await call('preview_link', { machine, port: 8000 })).url), 'a page');
    for (const role of ['viewer', 'writer']) {
      const { url, code } = await call('share_link', { terminal, can_type: role === 'writer' });
      assert(url.startsWith(BERTH_URL), url);
      assert.equal((await post('attendance', { code, name: 'guest' })).attendee.role, role);
    }
  },
};

for (const [way, transport] of Object.entries(TRANSPORTS)) {
  for (const [revision, mode] of Object.entries(REVISIONS)) {
    test(`over ${way}, in the protocol of ${revision}`, async (context) => {
      const used = new Set();
      async function connect(token) {
        const client = new Client({ name: 'test', version: '1' }, { versionNegotiation: { mode } });
        context.after(() => client.close());
        await client.connect(transport(token));
        async function call(name, values) {
          const { isError, structuredContent, content } = await client.callTool({ name, arguments: values });
          assert.deepEqual(JSON.parse(content[0].text), structuredContent);
          if (isError) throw Object.assign(new Error(content[0].text), structuredContent);
          used.add(name);
          return structuredContent;
        }
        return { client, call };
      }

      const { client, call } = await connect(await tokenWith(SCOPES));
      const { name: machine, expires_at } = await call('create_sandbox', { internet: false });
      assert(expires_at);
      for (const [name, step] of Object.entries(STEPS)) await context.test(name, () => step(call, machine));

      await context.test('refuses what a token has no scope for', async () => {
        const reader = await connect(await tokenWith(['machines:read']));
        assert((await reader.call('list_machines', {})).machines.some(({ name }) => name === machine));
        await assert.rejects(reader.call('create_sandbox', {}), { code: 'forbidden' });
        await assert.rejects(reader.call('run_command', { machine, command: 'true' }), { code: 'forbidden' });
        await assert.rejects(reader.call('delete_sandbox', { machine }), { code: 'forbidden' });
        await assert.rejects(connect('wrong'));
      });

      await call('delete_sandbox', { machine });
      assert.deepEqual(used, new Set((await client.listTools()).tools.map(({ name }) => name)));
    });
  }
}
