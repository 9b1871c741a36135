<script lang="ts">
  import { copyText } from '../../../terminal/clipboard';
  import Button from '../../../ui/Button.svelte';
  import Dot from '../../../ui/Dot.svelte';
  import { formatClock } from './clock';
  import NoteText from './NoteText.svelte';
  import type { Note } from './notes';
  import { SPEEDS, type Player } from './player.svelte';
  import SeekBar from './SeekBar.svelte';

  interface Props {
    player: Player;
    showsOutline: boolean;
    onfullscreen: () => void;
  }

  const NOTE_MS = 5000;
  const COPIED_MS = 1500;

  let { player, showsOutline = $bindable(), onfullscreen }: Props = $props();
  let dragged: number | undefined = $state();
  let isCopied: boolean = $state(false);
  const note: Note | undefined = $derived(player.notes.at(-1));
  const isOver: boolean = $derived(player.isAtEnd && !player.playback?.is_live);

  async function copy(): Promise<void> {
    isCopied = await copyText(player.stage.text());
    setTimeout(() => (isCopied = false), COPIED_MS);
  }
</script>

<footer>
  <SeekBar {player} bind:dragged />
  <div class="row">
    <Button
      look="quiet"
      icon={player.isPlaying ? 'pause' : isOver ? 'replay' : 'play'}
      label={player.isPlaying ? 'Pause' : isOver ? 'Play again' : 'Play'}
      aria-keyshortcuts="Space"
      busy={player.isLoading && !player.playback?.is_live}
      onclick={() => player.toggle()}
    />
    <span class="small" role="timer">
      {formatClock(dragged ?? player.position)} <span class="muted">/ {formatClock(player.duration)}</span>
    </span>
    {#if player.playback?.is_live}
      <Button look="quiet" small label="Go to the present" onclick={() => player.follow()}>
        <Dot tone="danger" />Live
      </Button>
    {/if}
    <p class="spacer clip muted small">
      {#if note && player.position - (note.typing?.until_ms ?? note.at_ms) < NOTE_MS}<NoteText {note} />{/if}
    </p>
    <select class="small" aria-label="Speed" title="Speed" bind:value={player.speed}>
      {#each SPEEDS as speed (speed)}<option value={speed}>{speed}×</option>{/each}
    </select>
    <Button
      look="quiet"
      icon="skip"
      label="Skip idle time"
      aria-pressed={player.skipsIdle}
      onclick={() => (player.skipsIdle = !player.skipsIdle)}
    />
    <Button look="quiet" icon={isCopied ? 'check' : 'copy'} label="Copy the selection or the screen" onclick={copy} />
    <Button
      look="quiet"
      icon="list"
      label="Commands"
      aria-pressed={showsOutline}
      onclick={() => (showsOutline = !showsOutline)}
    />
    {#if document.fullscreenEnabled}
      <Button class="wide-only" look="quiet" icon="expand" label="Full screen" onclick={onfullscreen} />
    {/if}
  </div>
</footer>

<style>
  footer {
    grid-area: 2 / 1 / 3 / -1;
    padding: var(--space-1) var(--space-2);
    border-top: var(--border);
    background: var(--surface);
    font-variant-numeric: tabular-nums;
    white-space: nowrap;
  }

  .row {
    gap: 2px;
  }

  [role='timer'],
  p {
    padding-inline: var(--space-1);
  }

  footer select {
    flex: none;
    width: auto;
    padding: 0 var(--space-1);
    border-color: transparent;
    color: var(--muted);
  }
</style>
