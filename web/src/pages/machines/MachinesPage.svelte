<script lang="ts">
  import { confirmDeleteMachine, machines, openSandbox } from '../../state/machines';
  import Button from '../../ui/Button.svelte';
  import Empty from '../../ui/Empty.svelte';
  import Loading from '../../ui/Loading.svelte';
  import Page from '../../ui/Page.svelte';
  import Time from '../../ui/Time.svelte';
  import MachineStatus from './MachineStatus.svelte';
  import Notices from './Notices.svelte';
  import { formatResources } from './resources';
  import SandboxDialog from './SandboxDialog.svelte';

  let customizing: boolean = $state(false);
</script>

<Page title="Machines" text="Shells keep running when you close the page.">
  {#snippet actions()}
    <Button icon="sliders" label="Custom sandbox" onclick={() => (customizing = true)} />
    <Button look="primary" icon="plus" onclick={() => openSandbox()}>New sandbox</Button>
  {/snippet}

  <Notices />
  <div class="card">
    {#if !machines.items}
      <Loading error={machines.error} retry={() => machines.reload()} />
    {:else if machines.items.length === 0}
      <Empty
        icon="terminal"
        title="No machines yet"
        text="Press “New sandbox” for a real shell in an isolated, disposable container."
      />
    {:else}
      <table>
        <thead>
          <tr>
            <th>Name</th>
            <th>State</th>
            <th class="wide-only">Resources</th>
            <th class="wide-only">Created</th>
            <th class="wide-only">Expires</th>
            <th aria-label="Actions"></th>
          </tr>
        </thead>
        <tbody>
          {#each machines.items.toReversed() as machine (machine.id)}
            <tr>
              <td class="main clip">
                <a href="machines/{machine.id}"><strong>{machine.name}</strong></a>
                <span class="muted">{machine.reason ?? machine.image}</span>
              </td>
              <td><MachineStatus state={machine.state} /></td>
              <td class="muted wide-only">{formatResources(machine)}</td>
              <td class="muted wide-only"><Time at={machine.created_at} /></td>
              <td class="muted wide-only">
                {#if machine.expires_at}<Time at={machine.expires_at} />{:else}never{/if}
              </td>
              <td class="actions">
                <Button
                  look="quiet"
                  icon="trash"
                  label="Delete {machine.name}"
                  onclick={() => confirmDeleteMachine(machine)}
                />
              </td>
            </tr>
          {/each}
        </tbody>
      </table>
    {/if}
  </div>
</Page>

{#if customizing}<SandboxDialog onclose={() => (customizing = false)} />{/if}

<style>
  .card {
    overflow: hidden;
  }

  tbody tr {
    position: relative;

    &:hover {
      background: var(--hover);
    }
  }

  /* The whole row opens the machine. */
  a::after {
    position: absolute;
    inset: 0;
    content: '';
  }

  a + span {
    margin-left: var(--space-2);
  }

  .actions {
    position: relative;
    padding: 0 var(--space-2);
    line-height: 0;
  }
</style>
