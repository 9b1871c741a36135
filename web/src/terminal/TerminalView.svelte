<script lang="ts">
  import { FitAddon } from '@xterm/addon-fit';
  import { Unicode11Addon } from '@xterm/addon-unicode11';
  import { Terminal } from '@xterm/xterm';
  import '@xterm/xterm/css/xterm.css';
  import { Link, type LinkState } from './link';

  let { url }: { url?: string } = $props();
  let linkState: LinkState = $state('connecting');

  const xterm = new Terminal({ scrollback: 50000, allowProposedApi: true, fontFamily: "'JetBrains Mono Variable'" });
  const link = new Link({
    state: (next) => (linkState = next),
    output: (bytes, _offset, drawn) => xterm.write(bytes, drawn),
    message: (message) => {
      if ('cols' in message) xterm.write('', () => xterm.resize(message.cols, message.rows));
    },
    roundTrip: () => {},
  });

  function show(host: HTMLElement): () => void {
    const fit = new FitAddon();
    xterm.loadAddon(fit);
    xterm.loadAddon(new Unicode11Addon());
    xterm.unicode.activeVersion = '11';
    xterm.open(host);
    xterm.focus();
    xterm.onData((text) => link.type(new TextEncoder().encode(text)));
    const observer = new ResizeObserver(() => link.resize(fit.proposeDimensions() ?? { cols: 80, rows: 24 }));
    observer.observe(host);
    return () => {
      observer.disconnect();
      link.close();
      xterm.dispose();
    };
  }

  $effect(() => {
    if (url) link.open(new URL(url));
  });
</script>

<div style:height="calc(100dvh - 2 * var(--bar))" {@attach show}></div>
<p class="muted" role="status">{linkState}</p>
