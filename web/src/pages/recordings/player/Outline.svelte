<!-- @component All of a recording's commands, and who did what up to the moment that is shown. -->
<script lang="ts">
  import Dot from '../../../ui/Dot.svelte';
  import { formatDuration } from '../../../ui/format';
  import Panel from '../../../ui/Panel.svelte';
  import { formatClock } from './clock';
  import NoteText from './NoteText.svelte';
  import type { Player } from './player.svelte';

  let { player, onclose }: { player: Player; onclose: () => void } = $props();

  /** `scrollIntoView` would also scroll a page that has the player in a frame. */
  function reveal(item: HTMLElement): void {
    const list = item.parentElement;
    if (!list) return;
    const lowest = item.offsetTop + item.offsetHeight - list.clientHeight;
    list.scrollTop = Math.min(Math.max(list.scrollTop, lowest), item.offsetTop);
  }
</script>

<Panel title="Commands" {onclose}>
  <div class="lists small">
    <ol class="spacer" aria-label="Commands">
      {#each player.commands as command, index (index)}
        {@const { at_ms, text, ended_ms, exit_code } = command}
        {@const isCurrent = command === player.command}
        <li aria-current={isCurrent ? 'step' : undefined} {@attach isCurrent && reveal}>
          <button
            class="row"
            title={typeof ended_ms === 'number' ? `${text}\n${formatDuration(ended_ms - at_ms)}` : text}
            onclick={() => player.seek(at_ms)}
          >
            <span class="muted">{formatClock(at_ms)}</span>
            <code class="clip spacer">{text}</code>
            {#if typeof exit_code === 'number'}
              <span class="muted">exit {exit_code}</span><Dot tone={exit_code ? 'danger' : 'good'} />
            {/if}
          </button>
        </li>
      {:else}
        <li class="muted padded">None. Commands are listed if they ran in bash, zsh or fish.</li>
      {/each}
    </ol>
    {#if player.notes.length}
      <strong>Leading up to this moment</strong>
      <ol class="notes" aria-label="Activity">
        {#each player.notes.toReversed() as note, index (index)}
          <li>
            <button class="row" onclick={() => player.seek(note.at_ms)}>
              <span class="muted">{formatClock(note.at_ms)}</span>
              <span class="note"><NoteText {note} /></span>
            </button>
          </li>
        {/each}
      </ol>
    {/if}
  </div>
</Panel>

<style>
  .lists {
    display: flex;
    flex-direction: column;
    font-variant-numeric: tabular-nums;
  }

  ol {
    position: relative;
    padding: var(--space-1);
    overflow-y: auto;
    list-style: none;
  }

  .notes {
    height: 30%;
  }

  strong {
    padding: var(--space-2) var(--space-3) 0;
    border-top: var(--border);
  }

  li {
    content-visibility: auto;
    contain-intrinsic-height: auto 26px;
  }

  .notes button {
    align-items: baseline;
  }

  button {
    width: 100%;
    padding: var(--space-1) var(--space-2);
    border-radius: var(--radius);
    text-align: left;
    white-space: nowrap;

    &:hover,
    [aria-current] > & {
      background: var(--hover);
    }
  }
</style>
