<!-- @component A host's agent, and the commands that its owner offers. -->
<script lang="ts">
  import { api } from '../../api';
  import type { Machine } from '../../api/types';
  import type { Allowed } from '../../state/allowance.svelte';
  import { follow } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import Loading from '../../ui/Loading.svelte';
  import Menu, { type MenuItem } from '../../ui/Menu.svelte';
  import { actionsOnAgent } from './agents';
  import ComputerFacts from './ComputerFacts.svelte';
  import MaintenanceDialog from './MaintenanceDialog.svelte';

  let { machine, allowed }: { machine: Machine; allowed: Allowed } = $props();
  const id: string = $derived(machine.node_id);
  const agent = follow(() => api.agent(id), ['agent.']);
  const actions: MenuItem[] = $derived(agent.value ? actionsOnAgent(agent.value, allowed.can) : []);
  let running: string | undefined = $state();
</script>

<div class="row">
  <strong>Agent</strong>
  {#if agent.value?.state === 'revoked'}<Badge tone="danger" text="Key revoked" />{/if}
  <span class="spacer"></span>
  {#if actions.length}<Menu label="Agent actions" icon="more" groups={[actions]} />{/if}
</div>
{#if agent.value}
  {@const { facts, load, address, state } = agent.value}
  <ComputerFacts
    {facts}
    {load}
    more={[
      ['Address', address],
      ['Unix users', facts.users.join(', ')],
    ]}
  />
  {#if facts.commands.length && allowed.can('machine.update')}
    <strong>Maintenance</strong>
    <div class="row wrap">
      {#each new Set(facts.commands) as name (name)}
        <Button small label="Run {name}" disabled={state !== 'online'} onclick={() => (running = name)}>{name}</Button>
      {/each}
    </div>
  {/if}
{:else}
  <Loading error={agent.error} retry={() => agent.reload()} />
{/if}

{#if running}<MaintenanceDialog {machine} name={running} onclose={() => (running = undefined)} />{/if}
