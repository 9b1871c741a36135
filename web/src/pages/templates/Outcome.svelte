<!-- @component A step or a test, which opens to show what it printed. -->
<script lang="ts">
  import type { RunState } from '../../api/templates';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import Dot from '../../ui/Dot.svelte';
  import { formatName } from '../../ui/format';
  import Icon from '../../ui/Icon.svelte';
  import Spinner from '../../ui/Spinner.svelte';
  import { RUN_TONES } from './names';

  interface Props {
    name: string;
    state: RunState;
    detail?: string;
    fault?: string | null;
    output: string;
    open?: boolean;
  }

  // eslint-disable-next-line no-control-regex -- Colours, and what a progress bar has overwritten.
  const UNSEEN = /\x1b\[[\d;?]*[a-z]|^[^\n]*\r(?=[^\r\n])/gim;
  const NEAR_END_PX = 24;

  let { name, state, detail, fault, output, open = false }: Props = $props();
  /** Its own value, so that a new log does not undo the user's click. */
  const isOpen: boolean = $derived(open);
  let isAtEnd = true;

  function followEnd(log: HTMLElement): void {
    if (output && isAtEnd) log.scrollTop = log.scrollHeight;
  }

  function onscroll({ currentTarget: log }: { currentTarget: HTMLElement }): void {
    isAtEnd = log.scrollHeight - log.scrollTop - log.clientHeight < NEAR_END_PX;
  }
</script>

<details aria-label={name} {@attach (details) => void (details.open = isOpen)}>
  <summary class="row">
    {#if state === 'running'}<Spinner />{:else}<Dot tone={RUN_TONES[state]} label={formatName(state)} />{/if}
    <span class="clip">{name}</span>
    <span class="muted small">{detail}</span>
    {#if output}<Icon name="down" size={12} />{/if}
  </summary>
  <pre class="output" {onscroll} {@attach followEnd}>{output.replace(UNSEEN, '') || 'No output.'}</pre>
</details>
{#if fault}<p class="fault small note"><CodeSpans text={fault} /></p>{/if}

<style>
  summary {
    max-width: 100%;
    padding-block: var(--space-1);
    white-space: nowrap;

    &:hover .clip {
      text-decoration: underline;
    }
  }

  .fault {
    padding-block: var(--space-1);
    color: var(--danger);
  }
</style>
