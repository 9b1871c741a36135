// Answers each line of JSON on standard input with one line of JSON. See `../emulation/support/xterm.rs`.
import { createInterface } from 'node:readline';
import unicode11 from '@xterm/addon-unicode11';
import headless from '@xterm/headless';
import { describe } from './describe.js';

/** A terminal with the options of `web/src/terminal/emulator.ts` that bear on emulation, and less history. */
function open({ cols, rows }) {
  const terminal = new headless.Terminal({ cols, rows, scrollback: 5000, allowProposedApi: true, logLevel: 'off' });
  terminal.loadAddon(new unicode11.Unicode11Addon());
  terminal.unicode.activeVersion = '11';
  return terminal;
}

/** Links by id. xterm.js forgets one with the rows that it was on, even while the pen still has it. */
function rememberLinks({ _core: { _oscLinkService: service } }) {
  const links = new Map();
  const register = service.registerLink.bind(service);
  service.registerLink = (link) => {
    const id = register(link);
    links.set(id, link);
    return id;
  };
  return links;
}

function play({ size, steps }) {
  const terminal = open(size);
  const links = rememberLinks(terminal);
  let replies = '';
  terminal.onData((data) => (replies += data));
  for (const step of steps) {
    // The public `write` waits for a timer each time.
    if (typeof step === 'string') terminal._core.writeSync(Buffer.from(step, 'latin1'));
    else terminal.resize(step.cols, step.rows);
  }
  const state = describe(terminal, links);
  terminal.dispose();
  return { state, replies };
}

/** One digit for each code point. */
function widths() {
  const { unicodeService } = open({ cols: 2, rows: 1 })._core;
  return { widths: Array.from({ length: 0x110000 }, (_, code) => unicodeService.wcwidth(code)).join('') };
}

for await (const line of createInterface({ input: process.stdin })) {
  const request = JSON.parse(line);
  let answer;
  try {
    answer = request === 'widths' ? widths() : play(request);
  } catch (error) {
    answer = { state: `exception ${error}`, replies: '' };
  }
  console.log(JSON.stringify(answer));
}
