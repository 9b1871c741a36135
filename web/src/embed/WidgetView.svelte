<script lang="ts">
  import { untrack } from 'svelte';
  import KeyBar from '../terminal/KeyBar.svelte';
  import { isLight } from '../terminal/palettes';
  import { runShortcut } from '../terminal/shortcuts';
  import TerminalView from '../terminal/TerminalView.svelte';
  import Button from '../ui/Button.svelte';
  import Dot from '../ui/Dot.svelte';
  import Icon from '../ui/Icon.svelte';
  import Spinner from '../ui/Spinner.svelte';
  import Time from '../ui/Time.svelte';
  import type { Widget } from './widget.svelte';

  let { widget }: { widget: Widget } = $props();
  const { state: phase, reason, viewer, terminalOptions: options, expiresAt } = $derived(widget);
  const showsStatus: boolean = $derived(widget.look.showStatus !== false);
  const isCovered: boolean = $derived(phase === 'idle' || phase === 'refused');
  const size: string = $derived(JSON.stringify(viewer?.size ?? null));
  let end: HTMLElement;

  $effect(() => {
    if (viewer) untrack(() => widget.adopt(viewer));
  });

  $effect(() => {
    const link = viewer?.state;
    if (viewer && link) untrack(() => widget.onLink(viewer, link));
  });

  $effect(() => {
    if (size !== 'null') widget.onResize(JSON.parse(size));
  });

  function start(): void {
    void widget.start();
    widget.focus();
  }

  function oncopycapture(event: ClipboardEvent): void {
    if (!options.noCopy) return;
    event.preventDefault();
    event.stopPropagation();
  }
</script>

<!-- Tab belongs to the shell, so a shortcut leads out. -->
<div
  class="widget"
  style:color-scheme={isLight(options.palette) ? 'light' : 'dark'}
  style:background={options.palette.background}
  data-state={phase}
  {oncopycapture}
  onkeydowncapture={(event) => runShortcut(event, { KeyH: () => end.focus() })}
>
  <div class="screen" inert={isCovered}>
    {#key widget.generation}
      <TerminalView address={widget.address} {options} hidesLink bind:viewer={widget.viewer} />
    {/key}
  </div>

  {#if phase === 'idle'}
    <button class="cover" onclick={start}><span class="row start"><Icon name="play" />Start the terminal</span></button>
  {:else if phase === 'refused' && showsStatus}
    <div class="cover">
      <strong class="row warning"><Icon name="alert" />No terminal</strong>
      <p role="alert">{reason}</p>
      <Button onclick={start}>Try again</Button>
    </div>
  {:else if phase === 'starting' && showsStatus}
    <div class="cover waiting"><p class="row muted" role="status"><Spinner />{reason}</p></div>
  {/if}

  {#if viewer && phase === 'live' && !viewer.readOnly}<KeyBar {viewer} />{/if}
  {#if showsStatus || viewer?.isRecorded}
    <footer class="row small muted">
      <span class="row clip spacer" role="status">
        {#if phase === 'live'}
          <Dot tone="good" />{viewer?.readOnly ? 'Watching only' : 'Connected'}
        {:else if phase === 'reconnecting'}
          <Spinner size={10} />Reconnecting. What you type is kept.
        {:else if phase === 'ended'}
          <Dot tone="muted" />{reason}
        {:else}
          <Dot tone="muted" />Not connected
        {/if}
      </span>
      {#if phase === 'ended'}
        <Button small look="primary" icon="replay" onclick={start}>Start again</Button>
      {:else if phase === 'live'}
        {#if viewer?.isRecorded}<span class="row"><Dot tone="danger" />Being recorded</span>{/if}
        {#if expiresAt}<span>Ends <Time at={expiresAt} /></span>{/if}
      {/if}
    </footer>
  {/if}
  <span class="end" tabindex="-1" bind:this={end}></span>
</div>

<style>
  .widget {
    position: absolute;
    inset: 0;
    display: grid;
    grid-template: minmax(0, 1fr) / minmax(0, 1fr);
    overflow: hidden;
    border: var(--border);
    border-radius: var(--radius);
    color: var(--text);
    font:
      var(--text-body) / 1.5 system-ui,
      sans-serif;
  }

  .screen,
  .cover {
    grid-area: 1 / 1;
  }

  .screen[inert] {
    opacity: 0;
  }

  .cover {
    z-index: 1;
    display: grid;
    place-content: safe center;
    justify-items: center;
    gap: var(--space-2);
    padding: var(--space-4);
    overflow: auto;
    text-align: center;
    overflow-wrap: anywhere;
  }

  .waiting {
    pointer-events: none;
    animation: appear 0.2s 0.2s backwards;
  }

  p {
    max-width: 420px;
  }

  .start {
    padding: var(--space-2) var(--space-4);
    border-radius: var(--radius);
    background: var(--accent);
    color: var(--on-accent);
    font-weight: 500;
  }

  footer {
    gap: var(--space-3);
    height: var(--control);
    padding: 0 var(--space-3);
    border-top: var(--border);
    background: var(--surface);
    white-space: nowrap;
  }

  .end {
    position: absolute;
    bottom: 0;
  }
</style>
