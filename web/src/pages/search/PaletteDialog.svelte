<script lang="ts">
  import { flushSync } from 'svelte';
  import { search, type Findings } from '../../api/search';
  import { followTemplates } from '../../state/lists';
  import { remember } from '../../state/preferences.svelte';
  import { followPreview } from '../../state/preview.svelte';
  import Button from '../../ui/Button.svelte';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import { formatCount } from '../../ui/format';
  import Icon from '../../ui/Icon.svelte';
  import { groupsFor, KINDS, startingGroups, type Entry, type Group } from './entries';

  /** Short, since a search takes only some milliseconds. */
  const PAUSE_MS = 30;

  let { onclose }: { onclose: () => void } = $props();
  const id = $props.id();
  const templates = followTemplates(() => ({ can_start: true }));
  let input: HTMLInputElement;
  let typed: string = $state('');
  const q: string = $derived(typed.trim());
  const answer = followPreview(
    () => q,
    async (q) => (q ? search(q) : undefined),
    PAUSE_MS,
  );
  const findings: Findings | undefined = $derived(q ? answer.reply : undefined);
  const isCurrent: boolean = $derived(!q || answer.isCurrent);
  /** Enter was pressed before the results of what is typed had come. */
  let entered: string | undefined = $state();

  const groups: Group[] = $derived(
    (q ? groupsFor(q, findings) : startingGroups(templates.value ?? [])).filter(({ entries }) => entries.length),
  );
  const entries: Entry[] = $derived(groups.flatMap(({ entries }) => entries));
  let moved: { q: string; index: number } | undefined = $state.raw();
  /** Enter on a search that has found nothing must not save it. */
  const first: number = $derived(q && groups.length === 1 ? -1 : 0);
  const active: number = $derived(moved?.q === q ? Math.min(moved.index, entries.length - 1) : first);

  $effect(() => {
    if (!isCurrent || entered === undefined) return;
    // Choosing renders at once, which an effect may not do.
    if (entered === q) queueMicrotask(() => choose(entries[active]));
    entered = undefined;
  });

  function fill(query: string): void {
    typed = query;
    input.focus();
  }

  function toggleKind(kind: string): void {
    const words = q.split(/\s+/).filter((word) => word && !word.startsWith('kind:'));
    fill([...(hasKind(kind) ? [] : [`kind:${kind}`]), ...words, ''].join(' '));
  }

  function hasKind(kind: string): boolean {
    return q.split(/\s+/).includes(`kind:${kind}`);
  }

  function choose(entry: Entry | undefined): void {
    if (!entry) return;
    if (entry.query !== undefined) return fill(entry.query);
    if (groups.some(({ isFound, entries }) => isFound && entries.includes(entry))) remember('recent_searches', q);
    // While it is open, what comes next cannot take the focus.
    if (!entry.stays) flushSync(onclose);
    entry.run?.();
  }

  function onkeydown(event: KeyboardEvent): void {
    const step = { ArrowDown: 1, ArrowUp: -1, Enter: 0 }[event.key];
    if (step === undefined || event.isComposing) return;
    event.preventDefault();
    if (step) moved = { q, index: (active + step + entries.length) % entries.length };
    else if (isCurrent) choose(entries[active]);
    else entered = q;
  }

  const reveal = (option: HTMLElement): void => option.scrollIntoView({ block: 'nearest' });
</script>

<Dialog title="Find anything" wide {onclose}>
  <div class="top">
    <input
      role="combobox"
      aria-label="Search or command"
      aria-expanded="true"
      aria-autocomplete="list"
      aria-controls={id}
      aria-activedescendant={active < 0 ? undefined : `${id}-${active}`}
      placeholder="A name, a command, or owner:me state:running label:team=web"
      autocapitalize="none"
      autocomplete="off"
      spellcheck="false"
      maxlength="200"
      bind:this={input}
      bind:value={typed}
      {onkeydown}
    />
    <div class="row wrap kinds" role="group" aria-label="Only">
      {#each Object.entries(KINDS) as [kind, { title, icon }] (kind)}
        <Button look="quiet" small {icon} aria-pressed={hasKind(kind)} onclick={() => toggleKind(kind)}>{title}</Button>
      {/each}
    </div>
  </div>
  <div {id} role="listbox" tabindex="-1" aria-label="Choices" aria-busy={!isCurrent}>
    {#each groups as group (group.title)}
      <div role="group" aria-label={group.title}>
        <p class="muted small" aria-hidden="true">{group.title}</p>
        {#each group.entries as entry, position (position)}
          {@const index = entries.indexOf(entry)}
          <button
            id="{id}-{index}"
            class="row"
            role="option"
            tabindex="-1"
            aria-selected={index === active}
            onmousedown={(event) => event.preventDefault()}
            onclick={() => choose(entry)}
            {@attach index === active && reveal}
          >
            <span class="row muted"><Icon name={entry.icon} /></span>
            <span class="clip">{entry.text}</span>
            <span class="clip muted small spacer">{entry.detail}</span>
          </button>
        {/each}
      </div>
    {/each}
  </div>
  <footer class="row muted small">
    <p class={['spacer', { warning: answer.refusal }]} role="status">
      {#if answer.refusal}
        <CodeSpans text={answer.refusal} />
      {:else if findings}
        {formatCount(findings.items.length, 'result')}{findings.has_more ? ', and more. Add a word or a filter.' : ''}
      {/if}
    </p>
    <p class="wide-only">↑ ↓ to move · Enter to choose · Esc to close</p>
  </footer>
</Dialog>

<style>
  .top {
    display: grid;
    gap: var(--space-2);
  }

  .kinds {
    gap: 2px;
  }

  [role='listbox'] {
    max-height: 46dvh;
    margin: calc(-1 * var(--space-2));
    overflow-y: auto;
    /* The first option of a group brings its title into view. */
    scroll-padding-top: var(--space-6);

    p {
      padding: var(--space-2) var(--space-2) 2px;
    }
  }

  [role='option'] {
    width: 100%;
    height: var(--control);
    padding: 0 var(--space-2);
    border-radius: var(--radius);
    text-align: left;

    &:hover {
      background: var(--hover);
    }

    &[aria-selected='true'] {
      background: color-mix(in srgb, var(--accent) 14%, transparent);
    }
  }
</style>
