import type { EmbedOptions } from './options';
import { Widget } from './widget.svelte';

const TEXTS = [
  ...['baseUrl', 'share', 'name', 'token', 'machine', 'image', 'template', 'runButtons'],
  ...['theme', 'fontFamily', 'cursorStyle'],
];
const NUMBERS = ['ttlSeconds', 'fontSize', 'scrollback'];
const FLAGS = ['autoStart', 'cursorBlink', 'screenReader', 'showStatus', 'allowCopy', 'allowPaste', 'fitToContainer'];

/** React and Vue keep `key` for themselves. */
function attributeOf(option: string): string {
  return option === 'key' ? 'embed-key' : option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

/** `<berth-terminal>`, whose attributes are the options. */
export class TerminalElement extends HTMLElement {
  static readonly observedAttributes = ['theme', 'font-size'];
  terminal?: Widget;
  readonly #root = this.attachShadow({ mode: 'open' });

  constructor() {
    super();
    const styles = new CSSStyleSheet();
    styles.replaceSync(':host(:not([hidden])) { display: block }');
    this.#root.adoptedStyleSheets = [styles];
  }

  connectedCallback(): void {
    if (this.terminal) return;
    this.terminal = new Widget(this.#root, this.#options());
    this.terminal.on('state', (state, reason) => {
      this.dispatchEvent(new CustomEvent('berth-state', { detail: { state, reason }, bubbles: true }));
    });
  }

  /** An element that is only moved is back by the next microtask. */
  disconnectedCallback(): void {
    queueMicrotask(() => {
      if (this.isConnected) return;
      void this.terminal?.destroy();
      this.terminal = undefined;
    });
  }

  attributeChangedCallback(): void {
    const { theme, fontSize } = this.#options();
    this.terminal?.set({ theme, fontSize });
  }

  #options(): EmbedOptions {
    const read = (names: string[], parse: (text: string) => unknown): [string, unknown][] =>
      names.flatMap((name) => {
        const text = this.getAttribute(attributeOf(name));
        return text === null ? [] : [[name, parse(text)]];
      });
    return Object.fromEntries([
      ...read(['key', ...TEXTS], String),
      ...read(NUMBERS, Number),
      ...read(FLAGS, (text) => text !== 'false'),
    ]);
  }
}
