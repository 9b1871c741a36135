<!-- @component Runs one of the commands that a host's owner has named, and shows its output. -->
<script lang="ts">
  import { api } from '../../api';
  import type { ExecResult, Machine } from '../../api/types';
  import Button from '../../ui/Button.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import Dot from '../../ui/Dot.svelte';
  import Form from '../../ui/Form.svelte';

  /** A browser is slow to lay out more. */
  const SHOWN_CHARACTERS = 100_000;

  let { machine, name, onclose }: { machine: Machine; name: string; onclose: () => void } = $props();
  let result: ExecResult | undefined = $state.raw();

  async function run(): Promise<void> {
    result = undefined;
    result = await api.runMaintenance(machine.id, name);
  }
</script>

<Dialog title="{name} on {machine.name}" wide {onclose}>
  <Form verb="Run" action={run}>
    {#if result}
      {@const { exit_code, timed_out, truncated, stdout, stderr } = result}
      {#each [stdout, stderr].filter(Boolean) as text, index (index)}
        <pre class="output">{text.slice(-SHOWN_CHARACTERS)}</pre>
      {/each}
      <p class="row" role="status">
        <Dot tone={exit_code === 0 ? 'good' : 'danger'} />
        {timed_out ? 'It ran out of time.' : `Exited with code ${exit_code}.`}
        {#if truncated || Math.max(stdout.length, stderr.length) > SHOWN_CHARACTERS}Some output is left out.{/if}
      </p>
    {:else}
      <p class="muted">The host’s owner has set what this does. Its output shows here once it ends.</p>
    {/if}
    {#snippet secondary()}<Button onclick={onclose}>Done</Button>{/snippet}
  </Form>
</Dialog>
