<script lang="ts">
  import type { Machine } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { isOwn } from '../../state/allowance.svelte';
  import { followDirectory } from '../../state/lists';
  import { machines } from '../../state/machines';
  import Button from '../../ui/Button.svelte';
  import Empty from '../../ui/Empty.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Page from '../../ui/Page.svelte';
  import Time from '../../ui/Time.svelte';
  import JoinButton from '../fleet/JoinButton.svelte';
  import { creation, newSandbox } from '../sandbox/new-sandbox.svelte';
  import SharedWithMe from '../share/SharedWithMe.svelte';
  import { labelsOf } from './labels';
  import MachineActions from './MachineActions.svelte';
  import MachineStatus from './MachineStatus.svelte';
  import MachineSummary from './MachineSummary.svelte';
  import Notices from './Notices.svelte';
  import { ownerOf } from './owner';
  import { formatResources } from './resources';

  /** A machine is shown if it has all of them. */
  let wantedLabels: string[] = $state.raw([]);
  const hasOthers: boolean = $derived(machines.items?.some((machine) => !isOwn(machine)) ?? false);
  const directory = followDirectory(() => hasOthers);

  function toggle(label: string): void {
    const others = wantedLabels.filter((other) => other !== label);
    wantedLabels = wantedLabels.includes(label) ? others : [...others, label];
  }
</script>

<Page title="Machines" text="Shells keep running when you close the page.">
  {#snippet actions()}
    <JoinButton kind="host" />
    {#if account.can('machine.create')}
      <Button icon="sliders" label="Custom sandbox" onclick={() => (creation.isAsking = true)} />
      <Button look="primary" icon="plus" onclick={newSandbox}>New sandbox</Button>{/if}
  {/snippet}

  <Notices />
  {#if wantedLabels.length}
    <div class="row wrap">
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
      <td class="main"><MachineSummary {machine} owner={ownerOf(machine, directory.value)} onlabel={toggle} /></td>
      <td><MachineStatus {machine} /></td>
      <td class="muted wide-only">{formatResources(machine)}</td>
      <td class="muted wide-only"><Time at={machine.created_at} /></td>
      <td class="muted wide-only">
        {#if machine.expires_at}<Time at={machine.expires_at} />{:else}never{/if}
      </td>
    {/snippet}
    {#snippet actions(machine: Machine)}
      <MachineActions {machine} />
    {/snippet}
    {#snippet empty()}
      {#if wantedLabels.length}
        <Empty icon="search" title="No machine has these labels" text="Take one out of the filter to see more." />
      {:else}
        <Empty
          icon="terminal"
          title="No machines yet"
          text={account.can('machine.create')
            ? 'Press “New sandbox” for a real shell in an isolated, disposable container.'
            : 'Machines show here once someone shares them with you.'}
        />
      {/if}
    {/snippet}
  </ListTable>
  <SharedWithMe />
</Page>
