<script lang="ts">
  import type { Machine } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { isOwn } from '../../state/allowance.svelte';
  import { followDirectory } from '../../state/lists';
  import { machines } from '../../state/machines';
  import { isFavourite } from '../../state/preferences.svelte';
  import Button from '../../ui/Button.svelte';
  import Empty from '../../ui/Empty.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Page from '../../ui/Page.svelte';
  import Time from '../../ui/Time.svelte';
  import { ACTIONS, machineActions } from '../batches/actions';
  import FilterDialog from '../batches/FilterDialog.svelte';
  import SelectionDialog, { type Selection } from '../batches/SelectionDialog.svelte';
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
  let selection: Selection | undefined = $state.raw();
  let isFiltering: boolean = $state(false);
  const hasOthers: boolean = $derived(machines.items?.some((machine) => !isOwn(machine)) ?? false);
  const directory = followDirectory(() => hasOthers);

  function toggle(label: string): void {
    const others = wantedLabels.filter((other) => other !== label);
    wantedLabels = wantedLabels.includes(label) ? others : [...others, label];
  }
</script>

{#snippet bulk(items: Machine[])}
  {#each machineActions() as action (action)}
    <Button small onclick={() => (selection = { action, items })}>{ACTIONS[action].verb}</Button>
  {/each}
{/snippet}

<Page title="Machines" text="Shells keep running when you close the page.">
  {#snippet actions()}
    {#if machines.items?.length && machineActions().length}
      <Button icon="list" label="Act on all that match a filter" onclick={() => (isFiltering = true)} />
    {/if}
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
  <ListTable
    list={machines}
    first={isFavourite}
    bulk={machineActions().length ? bulk : undefined}
    filter={(machine) => wantedLabels.every((label) => labelsOf(machine).includes(label))}
  >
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

{#if selection}<SelectionDialog {...selection} onclose={() => (selection = undefined)} />{/if}
{#if isFiltering}<FilterDialog label={wantedLabels[0]} onclose={() => (isFiltering = false)} />{/if}
