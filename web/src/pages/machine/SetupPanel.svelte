<!-- @component The steps that set up a sandbox from a template, with the log of the one that runs or has failed. -->
<script lang="ts">
  import { templates, type MachineTemplate, type RunState } from '../../api/templates';
  import type { Machine } from '../../api/types';
  import { follow } from '../../state/loaded.svelte';
  import { followHints } from '../../state/hints';
  import Button from '../../ui/Button.svelte';
  import { formatParts } from '../../ui/format';
  import Loading from '../../ui/Loading.svelte';
  import Panel from '../../ui/Panel.svelte';
  import { showError } from '../../ui/toasts.svelte';
  import Outcome from '../templates/Outcome.svelte';

  interface Props {
    machine: Machine;
    template: MachineTemplate;
    onclose: () => void;
  }

  let { machine, template, onclose }: Props = $props();
  const id: string = $derived(machine.id);
  const setup = follow(() => templates.setup(id), ['setup.']);
  const outcome: RunState = $derived(setup.value?.state ?? template.setup);
  const isRunning: boolean = $derived(template.setup === 'running' && machine.state === 'running');

  // A running step's log has no event.
  $effect(() => (isRunning ? followHints([id], () => setup.reload()) : undefined));
</script>

<Panel title="Set-up" wide {onclose}>
  <div>
    <p class="note"><a class="link" href="templates/{template.id}">{template.name} {template.version}</a></p>
    {#if setup.value}
      {@const { steps, is_from_cache } = setup.value}
      {@const done = steps.filter(({ state }) => state === 'succeeded').length}
      <p class="muted small" role="status">
        {formatParts([
          is_from_cache && 'Started from the cache',
          steps.length ? `${done} of ${steps.length} done` : 'Nothing to run',
          outcome === 'running' && 'You can type meanwhile',
        ])}
      </p>
      {#if outcome === 'running'}<progress aria-label="Set-up" value={done} max={steps.length}></progress>{/if}
      {#each steps as { name, state, fault, output }, index (index)}
        <Outcome {name} {state} {fault} {output} open={state === 'running' || state === 'failed'} />
        {#if state === 'failed'}
          <Button icon="replay" onclick={() => templates.retrySetup(id).catch(showError)}>Retry</Button>
        {/if}
      {/each}
    {:else}
      <Loading error={setup.error} retry={() => setup.reload()} />
    {/if}
  </div>
</Panel>

<style>
  div {
    padding: var(--space-3);
    overflow-y: auto;
  }

  [role='status'] {
    margin-bottom: var(--space-2);
  }

  progress {
    width: 100%;
    accent-color: var(--accent);
  }
</style>
