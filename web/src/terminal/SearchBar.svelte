<script lang="ts">
  import type { ISearchOptions, ISearchResultChangeEvent } from '@xterm/addon-search';
  import Button from '../ui/Button.svelte';
  import { runShortcut } from './shortcuts';
  import type { Viewer } from './viewer.svelte';

  /** The search addon stops counting here. */
  const MAX_COUNTED = 1000;
  /** Searching all of the history takes a moment, so it waits for a pause in the typing. */
  const TYPING_PAUSE_MS = 120;
  const HIGHLIGHT = '#e0a030';

  let { viewer }: { viewer: Viewer } = $props();
  let input: HTMLInputElement;
  let text: string = $state('');
  let caseSensitive: boolean = $state(false);
  let regex: boolean = $state(false);
  let result: ISearchResultChangeEvent | undefined = $state.raw();
  let timer: number | undefined;

  const valid: boolean = $derived(!regex || compiles(text));
  const options: ISearchOptions = $derived({
    caseSensitive,
    regex,
    decorations: { matchBorder: HIGHLIGHT, matchOverviewRuler: HIGHLIGHT, activeMatchColorOverviewRuler: HIGHLIGHT },
  });
  const summary: string = $derived.by(() => {
    if (!valid) return 'Invalid';
    if (!text || !result) return '';
    if (result.resultCount >= MAX_COUNTED) return `${MAX_COUNTED}+`;
    return result.resultCount ? `${result.resultIndex + 1} of ${result.resultCount}` : 'No match';
  });

  $effect(() => input.focus());

  // The emulator is replaced when its history arrives, and the search then runs again.
  $effect(() => {
    const { search } = viewer.emulator;
    const [term, how] = [valid ? text : '', options];
    const listener = search.onDidChangeResults((next) => (result = next));
    if (term) timer = window.setTimeout(() => search.findPrevious(term, how), TYPING_PAUSE_MS);
    return () => {
      clearTimeout(timer);
      listener.dispose();
      search.clearDecorations();
    };
  });

  function compiles(pattern: string): boolean {
    try {
      return Boolean(new RegExp(pattern));
    } catch {
      return false;
    }
  }

  function step(method: 'findPrevious' | 'findNext'): void {
    clearTimeout(timer);
    if (valid) viewer.emulator.search[method](text, options);
  }

  function close(): void {
    viewer.focus();
    viewer.searching = false;
  }

  function onkeydown(event: KeyboardEvent): void {
    if (event.key === 'Escape') close();
    else if (event.key === 'Enter' && event.target === input) step(event.shiftKey ? 'findNext' : 'findPrevious');
  }
</script>

<svelte:document
  onkeydowncapture={(event) =>
    event.composedPath()[0] === viewer.emulator.xterm.textarea && runShortcut(event, { KeyF: () => input.focus() })}
/>

<!-- svelte-ignore a11y_no_noninteractive_element_interactions -->
<div class="card row" role="search" {onkeydown}>
  <input
    aria-label="Search history"
    placeholder="Search history"
    spellcheck="false"
    bind:this={input}
    bind:value={text}
  />
  <output class="muted small">{summary}</output>
  <Button
    look="quiet"
    small
    label="Match case"
    aria-pressed={caseSensitive}
    onclick={() => (caseSensitive = !caseSensitive)}
  >
    Aa
  </Button>
  <Button look="quiet" small label="Regular expression" aria-pressed={regex} onclick={() => (regex = !regex)}>
    .*
  </Button>
  <Button look="quiet" small icon="up" label="Older match" onclick={() => step('findPrevious')} />
  <Button look="quiet" small icon="down" label="Newer match" onclick={() => step('findNext')} />
  <Button look="quiet" small icon="close" label="Close search" onclick={close} />
</div>

<style>
  div {
    position: absolute;
    top: var(--space-2);
    right: var(--space-4);
    gap: 2px;
    width: min(400px, 100% - 2 * var(--space-4));
    padding: var(--space-1);
    background: var(--raised);
    box-shadow: var(--shadow);
  }

  output {
    flex: none;
    min-width: 64px;
    text-align: center;
  }
</style>
