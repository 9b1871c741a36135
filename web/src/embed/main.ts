// The script that other sites load.

import { TerminalElement } from './element';
import { elementOf } from './frame';
import type { EmbedOptions } from './options';
import { RexecTerminal, type RexecOptions } from './rexec';
import { Widget } from './widget.svelte';

// A page may load it twice, under both of its names.
if (!customElements.get('berth-terminal')) {
  Object.assign(window, {
    Berth: { embed: (target: string | Element, options: EmbedOptions = {}) => new Widget(elementOf(target), options) },
    Rexec: {
      embed: (target: string | Element, options: RexecOptions = {}) => new RexecTerminal(elementOf(target), options),
    },
  });
  customElements.define('berth-terminal', TerminalElement);
}
