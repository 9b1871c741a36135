<script lang="ts">
  import type { Machine } from '../../api/types';
  import { machines, openSandbox } from '../../state/machines';
  import Button from '../../ui/Button.svelte';
  import Empty from '../../ui/Empty.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Menu from '../../ui/Menu.svelte';
  import Page from '../../ui/Page.svelte';
  import Time from '../../ui/Time.svelte';
  import { actionsOn } from '../sandbox/actions.svelte';
  import ChangeButton from '../sandbox/ChangeButton.svelte';
  import CreateDialog from '../sandbox/CreateDialog.svelte';
  import { labelsOf } from './labels';
  import MachineStatus from './MachineStatus.svelte';
  import MachineSummary from './MachineSummary.svelte';
  import Notices from './Notices.svelte';
  import { formatResources } from './resources';

  let customizing: boolean = $state(false);
  /** A machine is shown if it has all of them. */
  let wantedLabels: string[] = $state.raw([]);

  function toggle(label: string): void {
    const others = wantedLabels.filter((other) => other !== label);
    wantedLabels = wantedLabels.includes(label) ? others : [...others, label];
  }
</script>

<Page title="Machines" text="Shells keep running when you close the page.">
  {#snippet actions()}
    <Button icon="sliders" label="Custom sandbox" onclick={() => (customizing = true)} />
    <Button look="primary" icon="plus" onclick={() => openSandbox()}>New sandbox</Button>
  {/snippet}

  <Notices />
  {#if wantedLabels.length}
    <div class="row filter">
      <span class="muted">Only with</span>
      {#each wantedLabels as label (label)}
        <Button small icon="close" label="Stop filtering by {label}" onclick={() => toggle(label)}>{label}</Button>
      {/each}
    </div>
  {/if}
  <ListTable list={machines} filter={(machine) => wantedLabels.every((label) => labelsOf(machine).includes(label))}>
    {#snippet headings()}
      <th>Name</th>
      <th>State</th>
      <th class="wide-only">Resources</th>
      <th class="wide-only">Created</th>
      <th class="wide-only">Expires</th>
    {/snippet}
    {#snippet cells(machine: Machine)}
      <td class="main"><MachineSummary {machine} onlabel={toggle} /></td>
      <td><MachineStatus {machine} /></td>
      <td class="muted wide-only">{formatResources(machine)}</td>
      <td class="muted wide-only"><Time at={machine.created_at} /></td>
      <td class="muted wide-only">
        {#if machine.expires_at}<Time at={machine.expires_at} />{:else}never{/if}
      </td>
    {/snippet}
    {#snippet actions(machine: Machine)}
      {#if machine.state === 'paused'}
        <ChangeButton class="wide-only" small {machine} change="resume" />
      {:else if machine.state === 'stopped' || machine.state === 'failed'}
        <ChangeButton class="wide-only" small {machine} change="start" />
      {/if}
      <Menu label="Actions on {machine.name}" icon="more" groups={actionsOn(machine)} />
    {/snippet}
    {#snippet empty()}
      {#if wantedLabels.length}
        <Empty icon="search" title="No machine has these labels" text="Take one out of the filter to see more." />
      {:else}
        <Empty
          icon="terminal"
          title="No machines yet"
          text="Press “New sandbox” for a real shell in an isolated, disposable container."
        />
      {/if}
    {/snippet}
  </ListTable>
</Page>

{#if customizing}<CreateDialog onclose={() => (customizing = false)} />{/if}

<style>
  .filter {
    flex-wrap: wrap;
  }
</style>
