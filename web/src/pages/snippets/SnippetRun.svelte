<!-- @component Runs a snippet step by step, for as long as it is shown. -->
<script lang="ts" module>
  export interface Run {
    snippet: Snippet;
    values: Record<string, string>;
    /** The steps, with the values filled in. */
    commands: string[];
    terminalId: string;
  }
</script>

<script lang="ts">
  import { onMount, untrack } from 'svelte';
  import { api } from '../../api';
  import { messageOf } from '../../api/http';
  import type { Snippet, StepOutcome } from '../../api/types';
  import Alert from '../../ui/Alert.svelte';
  import Button from '../../ui/Button.svelte';
  import Dot from '../../ui/Dot.svelte';
  import Icon from '../../ui/Icon.svelte';
  import Spinner from '../../ui/Spinner.svelte';
  import { showSuccess } from '../../ui/toasts.svelte';

  let { run, onclose }: { run: Run; onclose: () => void } = $props();
  const { snippet, values, commands, terminalId } = untrack(() => run);
  const done: (StepOutcome | undefined)[] = $state([]);
  const current: number = $derived(done.length);
  let error: string | undefined = $state();
  let isStopped = false;

  onMount(() => {
    runSteps().catch((cause: unknown) => (error = messageOf(cause)));
    return () => (isStopped = true);
  });

  async function runSteps(): Promise<void> {
    for (const step of commands.keys()) {
      const { is_complete, steps } = await api.runSnippet(snippet.id, { terminal_id: terminalId, values, step });
      if (isStopped) return;
      if (!is_complete) throw new Error(`Step ${step + 1} ${failureOf(steps[0])}`);
      done.push(steps[0]);
    }
    showSuccess(`${snippet.name} has run.`);
    onclose();
  }

  function failureOf(outcome?: StepOutcome): string {
    if (outcome?.timed_out) return 'timed out. It may still be running.';
    return outcome?.exit_code ? `failed with exit code ${outcome.exit_code}.` : 'did not finish.';
  }
</script>

<section class="card" aria-label="Run of {snippet.name}">
  <header class="row">
    <strong class="clip spacer">{snippet.name}</strong>
    {#if !error}<span class="muted small" role="status">Step {current + 1} of {commands.length}</span>{/if}
    <Button look="quiet" small icon="close" label={error ? 'Close the steps' : 'Run no more steps'} onclick={onclose} />
  </header>
  <ol>
    {#each commands as command, index (index)}
      <li class={['row', { muted: index !== current }]} aria-current={index === current ? 'step' : undefined}>
        <span class="mark">
          {#if done[index]?.exit_code}<Dot tone="warning" label="Failed, as it may" />
          {:else if index < current}<Icon name="check" size={13} />
          {:else if index > current}<Dot tone="muted" />
          {:else if error}<Dot tone="danger" label="Failed" />
          {:else}<Spinner size={10} />{/if}
        </span>
        <code class="clip" title={command}>{command}</code>
      </li>
    {/each}
  </ol>
  {#if error}<Alert>{error}</Alert>{/if}
</section>

<style>
  section {
    position: fixed;
    top: calc(var(--bar) + var(--space-2));
    right: var(--space-4);
    z-index: 2;
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: var(--space-2);
    width: min(340px, 100vw - 2 * var(--space-4));
    padding: var(--space-2) var(--space-3) var(--space-3);
    background: var(--raised);
    box-shadow: var(--shadow);
    white-space: normal;
  }

  ol {
    max-height: 30dvh;
    padding: 0;
    overflow-y: auto;
  }

  li {
    min-height: 22px;
  }

  .mark {
    display: grid;
    flex: 0 0 14px;
    place-items: center;
  }
</style>
