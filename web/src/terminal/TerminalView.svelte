<!-- @component One terminal, filling its parent. All that it needs comes in through its props. -->
<script lang="ts">
  import { onMount, untrack, type Snippet } from 'svelte';
  import type { Refusal } from './link';
  import LinkNotice from './LinkNotice.svelte';
  import type { TerminalOptions } from './options';
  import PredictedEcho from './PredictedEcho.svelte';
  import SearchBar from './SearchBar.svelte';
  import { runShortcut } from './shortcuts';
  import { Viewer } from './viewer.svelte';

  interface Props {
    /** The terminal's API address. It is set once; keys typed before that are kept. */
    address?: string;
    refusal?: Refusal;
    options: TerminalOptions;
    visible?: boolean;
    /** Shown until the terminal is first reached. */
    waitingText?: string;
    /** The parent tells of the link's state. */
    hidesLink?: boolean;
    viewer?: Viewer;
    /** Lies over the screen, from its top left corner. */
    children?: Snippet;
  }

  /** Reflowing a long history is slow, so it waits until a drag pauses. */
  const FIT_DELAY_MS = 50;

  let {
    address,
    refusal,
    options,
    visible = true,
    waitingText = 'Connecting',
    hidesLink = false,
    viewer = $bindable(),
    children,
  }: Props = $props();
  let host: HTMLElement;
  const fixedAddress: string | undefined = $derived(address);

  onMount(() => {
    const created = (viewer = new Viewer(host, options));
    let timer: number | undefined;
    const observer = new ResizeObserver(() => {
      clearTimeout(timer);
      if (!options.keepsSize) timer = window.setTimeout(() => created.fit(), FIT_DELAY_MS);
    });
    observer.observe(host);

    $effect(() => {
      const current = [options, visible] as const;
      untrack(() => created.configure(...current));
    });
    $effect(() => {
      if (fixedAddress) untrack(() => created.attach(new URL(fixedAddress), refusal));
    });
    return () => {
      observer.disconnect();
      clearTimeout(timer);
      created.dispose();
    };
  });

  function onkeydowncapture(event: KeyboardEvent): void {
    if (!viewer) return;
    const current = viewer;
    runShortcut(event, {
      KeyC: () => current.copy(current.emulator.xterm.getSelection()),
      KeyF: () => (current.searching = true),
      ArrowUp: () => current.emulator.jumpToPrompt(-1),
      ArrowDown: () => current.emulator.jumpToPrompt(1),
    });
  }
</script>

<div
  class="view"
  style:--terminal-background={options.palette.background}
  style:--terminal-foreground={options.palette.foreground}
  {onkeydowncapture}
>
  <div class="scroller">
    <div class="host" bind:this={host}></div>
    {#if viewer?.prediction}<PredictedEcho prediction={viewer.prediction} xterm={viewer.emulator.xterm} />{/if}
    {@render children?.()}
  </div>
  {#if viewer}
    <LinkNotice {viewer} {waitingText} {hidesLink} />
    {#if viewer.searching}<SearchBar {viewer} />{/if}
  {/if}
</div>

<style>
  .view {
    position: relative;
    isolation: isolate;
    height: 100%;
    background: var(--terminal-background);
  }

  /* Another writer can make the terminal larger than this window. */
  .scroller {
    position: absolute;
    inset: var(--space-2) 0 var(--space-1) var(--space-3);
    isolation: isolate;
    overflow: auto;
    scrollbar-width: none;
  }

  .host,
  .host :global(.emulator) {
    position: absolute;
    inset: 0;
  }

  .host :global {
    .emulator[inert] {
      overflow: hidden;
      visibility: hidden;
    }

    .xterm .xterm-viewport {
      display: none;
    }

    .xterm {
      font-variant-ligatures: none;
    }

    .slider {
      border-inline: 4px solid transparent;
      border-radius: 7px;
      background-clip: padding-box !important;
    }
  }
</style>
