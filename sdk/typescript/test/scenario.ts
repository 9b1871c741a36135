// The scenario of all SDKs, for Node and for browsers.
import {
  Berth,
  BerthError,
  ConflictError,
  NotFoundError,
  TimeoutError,
  UnauthorizedError,
  type ClientOptions,
  type Machine,
  type Viewer,
} from 'berth';

const text = (bytes: Uint8Array) => new TextDecoder().decode(bytes);

function same(actual: unknown, expected: unknown) {
  const [left, right] = [actual, expected].map((value) => JSON.stringify(value) ?? 'undefined');
  if (left !== right) throw new Error(`${left?.slice(-500)} is not ${right?.slice(-500)}`);
}

async function fails(call: Promise<unknown>, kind: new (...values: never[]) => Error, code: string, status: number) {
  const error = await call.catch((error) => error);
  if (!(error instanceof kind && error instanceof BerthError)) throw new Error(`${error} is no ${kind.name}`);
  same([error.code, error.status, error.detail.length > 0], [code, status, true]);
}

async function all<Item>(items: AsyncIterable<Item>) {
  const list = [];
  for await (const item of items) list.push(item);
  return list;
}

const ids = (items: { id: string }[]) => items.map(({ id }) => id).sort();

async function readUntil(viewer: Viewer, wanted: string) {
  let seen = '';
  for await (const bytes of viewer) if ((seen += text(bytes)).includes(wanted)) return;
  throw new Error(`no ${wanted} in ${seen}`);
}

const STEPS: Record<string, (box: Machine, berth: Berth, options: ClientOptions) => Promise<void>> = {
  async sandbox(box, berth) {
    same((await berth.get(box.name)).id, box.id);
  },

  async exec(box) {
    const result = await box.exec(['sh', '-c', 'cat; echo err >&2; exit 3'], { stdin: 'héllo' });
    same([result.exit_code, result.stdout, result.stderr], [3, 'héllo', 'err\n']);
    same((await box.exec(['sleep', '30'], { timeout_seconds: 1 })).timed_out, true);
  },

  async stream(box) {
    const seen = [];
    using process = await box.stream(['sh', '-c', 'echo one; read x; echo $x >&2; exit 4']);
    for await (const { stream, data } of process) {
      seen.push(stream, text(data));
      if (text(data) === 'one\n') await process.write('two\n');
    }
    same([seen, process.exitCode], [['stdout', 'one\n', 'stderr', 'two\n'], 4]);

    using cat = await box.stream(['cat']);
    const [copied] = await Promise.all([all(cat), cat.write(new Uint8Array(5 << 20)).then(() => cat.closeStdin())]);
    same(
      copied.reduce((sum, { data }) => sum + data.length, 0),
      5 << 20,
    );

    using sleeper = await box.stream(['sleep', '30']);
    sleeper.signal(15);
    same(await sleeper.wait(), 143);
  },

  async files({ files }) {
    const [path, content] = ['/tmp/a b+&é.bin', Uint8Array.from({ length: 256 * 1024 }, (_, index) => index)];
    await files.write(path, content, { mode: 0o600 });
    same((await files.read(path)).join(), content.join());
    await files.mkdir('/tmp/folder');
    const [file, folder] = await all(files.list('/tmp'));
    same([file?.path, file?.mode, folder?.name, folder?.type], [path, '0600', 'folder', 'folder']);
    await files.remove(path);
    await fails(files.read(path), NotFoundError, 'file_not_found', 404);
  },

  async terminal(box, berth) {
    const terminal = await box.openTerminal({ command: ['sh'] });
    await terminal.resize(90, 20);
    await terminal.input('echo $((6*7))');
    await terminal.keys('Enter');
    same((await terminal.wait({ pattern: '42$' })).reason, 'pattern');
    const screen = await (await berth.terminal(terminal.id)).screen();
    same([screen.lines.some((line) => line.endsWith('42')), screen.cols], [true, 90]);
    same(ids(await all(box.terminals())), [terminal.id]);
    await terminal.close();
    await fails(terminal.attach(), NotFoundError, 'not_found', 404);
  },

  async attach(box) {
    using viewer = await (await box.openTerminal({ command: ['sh'] })).attach();
    await viewer.write('echo $((7*8))\r');
    await readUntil(viewer, '56\r\n');
    await viewer.resize(100, 30);
    await viewer.write('stty size\r');
    await readUntil(viewer, '30 100');
    await viewer.write('exit 5\r');
    await all(viewer);
    same(viewer.exitCode, 5);
  },

  async resume(box) {
    // What follows the cut fits in the megabyte that a terminal keeps.
    const numbers = 'echo begin; seq 1 150000; echo cut-me-here; seq 150001 200000; echo end';
    const script = `stty -echo; echo ready; read go; (${numbers}) & cat >/tmp/typed`;
    using viewer = await (await box.openTerminal({ command: ['sh', '-c', script] })).attach();
    await readUntil(viewer, 'ready');
    await viewer.resize(100, 30);
    await viewer.write('\n');
    let [output, tail, typed] = ['', '', ''];
    for await (const bytes of viewer) {
      const line = `${typed.length}\n`;
      [output, tail, typed] = [output + text(bytes), tail.slice(-5) + text(bytes), typed + line];
      await viewer.write(tail.endsWith('end\r\n') ? `${line}\x04` : line);
    }
    const lines = output.split('begin')[1]?.replace('cut-me-here', '').trim().split(/\s+/);
    same(lines, [...Array.from({ length: 200000 }, (_, index) => String(index + 1)), 'end']);
    same([await box.files.readText('/tmp/typed'), viewer.missedBytes], [typed, 0]);
  },

  async share(box, berth) {
    const share = await (await box.openTerminal()).share({ role: 'viewer' });
    same([share.role, Boolean(share.code), share.url?.startsWith('http')], ['viewer', true, true]);
    await berth.endShare(share.id);
    same(typeof (await (await berth.request('GET', `shares/${share.id}`)).json()).ended_at, 'string');
  },

  async snapshot(box, berth) {
    await box.files.write('state', 'old');
    const snapshot = await box.snapshot();
    await box.files.write('state', 'new');
    await box.restore(snapshot.id);
    same(await box.files.readText('state'), 'old');
    same(ids(await all(box.snapshots())), [snapshot.id]);
    await berth.deleteSnapshot(snapshot.id);
    same(await all(box.snapshots()), []);
  },

  async paging(box, berth) {
    await using first = await box.fork();
    await using second = await box.fork();
    same(ids(await all(berth.machines({ label: 'sdk=typescript', pageSize: 1 }))), ids([box, first, second]));
    const states = [];
    for (const change of ['pause', 'resume', 'stop', 'start'] as const) {
      await first[change]();
      states.push(first.info.state);
    }
    same(states, ['paused', 'running', 'stopped', 'running']);
  },

  async errors(box, berth, options) {
    for (const name of ['missing', '../tokens', '..', '.', '', `${box.name}?x`]) {
      await fails(berth.get(name), NotFoundError, 'not_found', 404);
    }
    await fails(new Berth({ ...options, token: 'wrong' }).get(box.name), UnauthorizedError, 'unauthorized', 401);
    await fails(berth.create({ name: box.name }), ConflictError, 'name_taken', 409);
  },

  async timeout(box) {
    await fails(box.exec(['sleep', '30'], { timeoutMs: 300 }), TimeoutError, 'timeout', 0);
    same(await box.exec(['sleep', '30'], { signal: AbortSignal.abort('enough') }).catch(String), 'enough');
  },

  async retry(box) {
    await box.exec(['sh', '-c', 'echo lose-my-reply >> /tmp/count']);
    same((await box.files.readText('/tmp/count')).match(/\n/g), ['\n']);
  },
};

export async function run(options: ClientOptions, print: (line: string) => unknown) {
  const berth = new Berth(options);
  const left: Machine[] = [];
  {
    await using box = await berth.sandbox({ labels: { sdk: 'typescript' } });
    left.push(box);
    for (const [name, step] of Object.entries(STEPS)) {
      await step(box, berth, options);
      await print(`ok ${name}`);
    }
  }
  const failure = berth.sandbox({}, (box) => {
    left.push(box);
    throw new Error('on purpose');
  });
  same(await failure.catch(String), 'Error: on purpose');
  for (const box of left) await fails(box.refresh(), NotFoundError, 'not_found', 404);
  await print('ok cleanup');
}
