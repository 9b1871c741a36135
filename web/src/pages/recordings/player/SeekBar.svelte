<!-- @component The position, with a tick for each command. A drag seeks only where it ends. -->
<script lang="ts">
  import { formatClock } from './clock';
  import type { Player } from './player.svelte';

  const MAX_TICKS = 200;

  let { player, dragged = $bindable() }: { player: Player; dragged?: number } = $props();
  const shown: number = $derived(dragged ?? player.position);
  const percentOf = (ms: number): string => `${(100 * ms) / (player.duration || 1)}%`;

  function onchange({ currentTarget }: { currentTarget: HTMLInputElement }): void {
    player.seek(dragged ?? currentTarget.valueAsNumber);
    dragged = undefined;
  }
</script>

<div>
  <span class="played" style:width={percentOf(shown)}></span>
  {#each player.commands.length > MAX_TICKS ? [] : player.commands as { at_ms, exit_code }, index (index)}
    <span class={['tick', { failed: exit_code }]} style:left={percentOf(at_ms)}></span>
  {/each}
  <span class="thumb" style:left={percentOf(shown)}></span>
  <input
    type="range"
    aria-label="Position"
    aria-valuetext="{formatClock(shown)} of {formatClock(player.duration)}"
    max={player.duration}
    value={Math.floor(shown)}
    oninput={({ currentTarget }) => (dragged = currentTarget.valueAsNumber)}
    onblur={() => (dragged = undefined)}
    {onchange}
  />
</div>

<style>
  div {
    position: relative;
    height: calc(var(--control) - 12px);
    margin-inline: var(--space-2);
    background: linear-gradient(var(--line-strong) 0 0) center / 100% 3px no-repeat;

    &:has(:focus-visible) .thumb {
      outline: 2px solid var(--accent);
      outline-offset: 2px;
    }
  }

  span {
    position: absolute;
    top: 50%;
    background: var(--accent);
    translate: -50% -50%;
  }

  .played {
    height: 3px;
    translate: 0 -50%;
  }

  .tick {
    width: 2px;
    height: 9px;
    background: var(--muted);
  }

  .failed {
    background: var(--danger);
  }

  .thumb {
    width: 11px;
    height: 11px;
    border-radius: 50%;
  }

  /* The real control lies unseen over the drawn one. */
  div input {
    position: absolute;
    inset: 0 -8px;
    width: calc(100% + 16px);
    height: 100%;
    padding: 0;
    opacity: 0;
    cursor: pointer;
  }
</style>
