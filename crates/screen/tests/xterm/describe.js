// The state of xterm.js in the words of `src/describe.rs`. Much of it has no public API, hence the pinned version.

const FLAGS = { isBold: 1, isDim: 2, isItalic: 3, isBlink: 5, isInverse: 7, isInvisible: 8, isStrikethrough: 9, isOverline: 53 };
const UNDERLINE_FLAG = 0x10000000;
const [BASIC, INDEXED, RGB] = [1, 2, 3];
/** What SGR 59 leaves in place of the default colour. */
const RESET_UNDERLINE_COLOR = 0x3ffffff;
const MOUSE_MODES = { X10: 9, VT200: 1000, DRAG: 1002, ANY: 1003, SGR: 1006, SGR_PIXELS: 1016 };
const CURSOR_SHAPES = { block: 2, underline: 4, bar: 6 };
/** What each character set draws for `#@{`, and its name. */
const CHARSETS = '#@{B #@π0 £@{A £¾¨4 #@äC £àéR #àéQ #§äK £§àY #ÄæE £§°Z #ÉäH ùàä='.split(' ');

export function describe({ _core: core, cols, rows }, links) {
  const { normal, alt, active } = core.buffers;
  const { _curAttrData: pen, _parser: parser, _windowTitle: title } = core._inputHandler;
  const { cursorStyle, cursorBlink } = core.coreService.decPrivateModes;
  const sets = core._charsetService;
  const link = (id) => {
    const data = links.get(id);
    return data ? `${data.id ? `id=${data.id}` : ''};${data.uri}` : '';
  };
  const lines = [
    `title ${title}`,
    `cursor ${active.y} ${active.x} shape ${cursorStyle ? CURSOR_SHAPES[cursorStyle] - cursorBlink : 0}`,
    `pen ${style(pen, link)}`,
    `joins ${(parser.precedingJoinState & 0b110) !== 0}`,
    `modes ${privateModes(core)} insert ${core.coreService.modes.insertMode} newline ${core.options.convertEol}`,
    `charsets ${[0, 1, 2, 3].map((slot) => charset(sets._charsets[slot]))} level ${sets.glevel}`,
    `charset ${charset(sets.charset)}`,
  ];
  for (const [name, buffer] of [['primary', normal], ['alternate', alt]]) {
    const row = Math.min(Math.max(buffer.savedY - buffer.ybase, 0), rows - 1);
    const col = Math.min(buffer.savedX, cols - 1);
    lines.push(`saved ${name} ${row} ${col} ${style(buffer.savedCurAttrData, link)} ${charset(buffer.savedCharset)}`);
  }
  const addRows = (name, buffer, start, end) => {
    for (let y = start; y < end; y++) lines.push(`${name} ${row(buffer, y, cols, link)}`);
  };
  const addScreen = (name, buffer) => {
    lines.push(`region ${name} ${buffer.scrollTop} ${buffer.scrollBottom}`);
    lines.push(`tabs ${name} ${Object.keys(buffer.tabs).filter((col) => col > 0 && col < cols)}`);
    addRows(name, buffer, buffer.ybase, buffer.ybase + rows);
  };
  addRows('history', normal, 0, normal.ybase);
  addScreen('primary', normal);
  if (active === alt) addScreen('alternate', alt);
  return lines.join('\n');
}

function privateModes({ coreService, coreMouseService, options }) {
  const modes = coreService.decPrivateModes;
  const states = {
    1: modes.applicationCursorKeys,
    6: modes.origin,
    7: modes.wraparound,
    12: options.cursorBlink,
    25: !coreService.isCursorHidden,
    45: modes.reverseWraparound,
    66: modes.applicationKeypad,
    1004: modes.sendFocus,
    2004: modes.bracketedPasteMode,
    2026: modes.synchronizedOutput,
  };
  for (const name of [coreMouseService.activeProtocol, coreMouseService.activeEncoding]) {
    if (name in MOUSE_MODES) states[MOUSE_MODES[name]] = true;
  }
  return Object.keys(states).filter((mode) => states[mode]);
}

function charset(set) {
  const drawn = [...'#@{'].map((character) => set?.[character] ?? character).join('');
  return CHARSETS.find((known) => known.startsWith(drawn)).at(-1);
}

/** An empty cell is told by its background alone, and half of a wide character counts as empty. */
function row(buffer, y, cols, link) {
  const line = buffer.lines.get(y);
  const cell = buffer.getNullCell().constructor.fromCharData([0, '', 1, 0]);
  const isWhole = (x) => x >= 0 && x + 1 < cols && line.getWidth(x) === 2 && !line.getWidth(x + 1) && !line.hasContent(x + 1);
  const cells = Array.from({ length: cols }, (_, x) => {
    line.loadCell(x, cell);
    if (isWhole(x - 1)) return [style(cell, link), '›'];
    if (!line.hasContent(x) || (cell.getWidth() === 2 && !isWhole(x))) return [`⟨${color(cell.bg, 40)}⟩`, '∅'];
    return [style(cell, link), cell.isCombined() ? `⟦${cell.getChars()}⟧` : cell.getChars()];
  });
  while (cells.at(-1)?.join('') === '⟨⟩∅') cells.pop();
  const text = cells.map(([style, glyph], x) => (style === (cells[x - 1]?.[0] ?? '⟨⟩') ? glyph : style + glyph));
  return (line.isWrapped ? '+' : '|') + text.join('');
}

function style(attributes, link) {
  if (attributes.isAttributeDefault()) return '⟨⟩';
  const { _ext: bits = 0, urlId = 0, underlineColor = 0 } = attributes.hasExtendedAttrs() ? attributes.extended : {};
  const flags = Object.entries(FLAGS).map(([test, code]) => (attributes[test]() ? `${code};` : ''));
  // The getters would report the dashes with which every link is drawn.
  const shape = attributes.fg & UNDERLINE_FLAG ? (bits >> 26) & 7 || 1 : 0;
  return [
    '⟨',
    ...flags,
    ['', '4;'][shape] ?? `4:${shape};`,
    color(attributes.fg, 30),
    color(attributes.bg, 40),
    shape && underlineColor !== RESET_UNDERLINE_COLOR ? color(underlineColor, 50) : '',
    attributes.isProtected() ? 'protected;' : '',
    link(urlId),
    '⟩',
  ].join('');
}

function color(bits, base) {
  const [model, red, green, last] = [(bits >> 24) & 3, (bits >> 16) & 255, (bits >> 8) & 255, bits & 255];
  if (model === BASIC) return `${last < 8 ? base + last : base + 60 + last - 8};`;
  if (model === INDEXED) return `${base + 8};5;${last};`;
  return model === RGB ? `${base + 8};2;${red};${green};${last};` : '';
}
