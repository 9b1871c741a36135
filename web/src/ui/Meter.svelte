<!-- @component How much of something is used. Without `most` there is no bar to fill. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import type { Tone } from './Dot.svelte';

  interface Props {
    label: string;
    used: number;
    most?: number | null;
    tone?: Tone;
    format?: (value: number) => string;
    /** Stands below the bar. */
    children?: Snippet;
  }

  let { label, used, most, tone = 'accent', format = String, children }: Props = $props();
  const isBounded: boolean = $derived(typeof most === 'number');
  const share: number = $derived(used && isBounded ? Math.min(used / (most ?? 0), 1) : 0);
  const text: string = $derived(`${format(used)} of ${isBounded ? format(most ?? 0) : 'unlimited'}`);
</script>

<div class="meter" role="group" aria-label={label}>
  <p class="row"><strong class="spacer">{label}</strong><span>{text}</span></p>
  <div class="track" class:open={!isBounded} aria-hidden="true">
    <div style:width="{share * 100}%" style:background="var(--{tone})"></div>
  </div>
  {#if children}<p class="muted small note">{@render children()}</p>{/if}
</div>

<style>
  .meter {
    display: grid;
    align-content: start;
    gap: var(--space-1);
    font-variant-numeric: tabular-nums;
  }

  .track {
    height: 6px;
    overflow: hidden;
    border-radius: 3px;
    background: var(--line);

    div {
      height: 100%;
    }
  }

  .open {
    background: repeating-linear-gradient(90deg, var(--line) 0 4px, transparent 4px 8px);
  }
</style>
