<!-- @component Where a search found its words in one recording. Each opens the player there. -->
<script lang="ts">
  import type { Recording } from '../../api/recordings';
  import Badge from '../../ui/Badge.svelte';
  import { formatClock, momentQuery } from './player/clock';

  /** So much of a long line stays before the match, which must not be cut off. */
  const LEAD = 24;

  let { recording, words }: { recording: Recording; words: string } = $props();
  const pattern: RegExp = $derived(new RegExp((words.match(/[\p{L}\p{N}]+/gu) ?? []).join('[^\\p{L}\\p{N}]+'), 'iu'));

  function cut(line: string): [before: string, match: string, after: string] {
    const { index, 0: match } = pattern.exec(line) ?? { index: 0, 0: '' };
    const before = index > LEAD ? `…${line.slice(index - LEAD, index)}` : line.slice(0, index);
    return [before, match, line.slice(index + match.length)];
  }
</script>

{#each recording.hits as { at_ms, line, is_command }, index (index)}
  {@const [before, match, after] = cut(line)}
  <a class="row small" href="recordings/{recording.id}{momentQuery(at_ms)}">
    <span class="link">{formatClock(at_ms)}</span>
    <code class="clip">{before}<mark>{match}</mark>{after}</code>
    {#if is_command}<Badge text="Command" />{/if}
  </a>
{/each}

<style>
  a {
    position: relative;
    margin-top: 2px;
  }

  mark {
    border-radius: 2px;
    background: color-mix(in srgb, var(--accent) 22%, transparent);
    color: inherit;
  }
</style>
