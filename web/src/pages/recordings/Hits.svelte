<!-- @component Where a search found its words in one recording. Each opens the player there. -->
<script lang="ts">
  import type { Recording } from '../../api/recordings';
  import Badge from '../../ui/Badge.svelte';
  import { formatClock, momentQuery } from './player/clock';

  /** How many characters of a long line stay on each side of the match. */
  const CONTEXT = 40;

  let { recording, words }: { recording: Recording; words: string } = $props();
  const pattern: RegExp = $derived(new RegExp((words.match(/[\p{L}\p{N}]+/gu) ?? []).join('[^\\p{L}\\p{N}]+'), 'iu'));

  function cut(line: string): [before: string, match: string, after: string] {
    const { index, 0: match } = pattern.exec(line) ?? { index: 0, 0: '' };
    const [before, after] = [line.slice(0, index), line.slice(index + match.length)];
    return [
      before.length > CONTEXT ? `…${before.slice(-CONTEXT)}` : before,
      match,
      after.length > CONTEXT ? `${after.slice(0, CONTEXT)}…` : after,
    ];
  }
</script>

{#each recording.hits as { at_ms, line, is_command }, index (index)}
  {@const [before, match, after] = cut(line)}
  <a class="row small" href="recordings/{recording.id}{momentQuery(at_ms)}">
    <span class="link">{formatClock(at_ms)}</span>
    <code class="note">{before}<mark>{match}</mark>{after}</code>
    {#if is_command}<span class="wide-only"><Badge text="Command" /></span>{/if}
  </a>
{/each}

<style>
  a {
    position: relative;
    align-items: baseline;
    margin-top: 2px;
  }

  mark {
    border-radius: 2px;
    background: color-mix(in srgb, var(--accent) 22%, transparent);
    color: inherit;
  }
</style>
