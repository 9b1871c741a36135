<!-- @component A machine's state, usage, viewers, snapshots and timeline. Nothing that it reads wakes the machine. -->
<script lang="ts">
  import { onMount } from 'svelte';
  import { api } from '../../api';
  import { messageOf } from '../../api/http';
  import type { Image, Machine, MachineActivity, Usage } from '../../api/types';
  import { followSnapshots } from '../../state/lists';
  import { followHints } from '../../state/hints';
  import Button from '../../ui/Button.svelte';
  import { formatBytes } from '../../ui/format';
  import Loading from '../../ui/Loading.svelte';
  import Panel from '../../ui/Panel.svelte';
  import Time from '../../ui/Time.svelte';
  import MachineTimeline from '../audit/MachineTimeline.svelte';
  import HostDetails from '../fleet/HostDetails.svelte';
  import WhyHere from '../fleet/WhyHere.svelte';
  import { openDialog } from '../sandbox/actions.svelte';
  import MachineFacts from './MachineFacts.svelte';
  import UsageCharts from './UsageCharts.svelte';
  import type { Workspace } from './workspace.svelte';

  let { machine, workspace, onclose }: { machine: Machine; workspace: Workspace; onclose: () => void } = $props();
  let usage: Usage | undefined = $state.raw();
  let activity: MachineActivity | undefined = $state.raw();
  let error: string | undefined = $state();
  const isHost: boolean = $derived(machine.kind === 'host');
  const snapshots = followSnapshots();
  const own: Image[] = $derived(
    snapshots.items?.filter(({ machine_id, state }) => machine_id === machine.id && state === 'ready').reverse() ?? [],
  );

  onMount(() => followHints([machine.id], load));
  // It reads `machine`, and so runs again with each of its events.
  $effect(() => void load());

  async function load(): Promise<void> {
    if (machine.state === 'offline') return;
    try {
      [usage, activity] = await Promise.all([isHost ? undefined : api.usage(machine.id), api.activity(machine.id)]);
      error = undefined;
    } catch (cause) {
      error = messageOf(cause);
    }
  }
</script>

<Panel title="Details" {onclose}>
  <div class="sections">
    <section>
      <MachineFacts {machine} {activity} />
      {#if !isHost}<WhyHere {machine} />{/if}
    </section>
    {#if isHost}<section aria-label="Agent"><HostDetails {machine} allowed={workspace.allowed} /></section>{/if}
    {#if machine.state === 'offline'}
      <section class="muted">More shows here once it is back.</section>
    {:else if activity && !error}
      {#if usage}<section aria-label="Usage"><UsageCharts {machine} {usage} /></section>{/if}
      <section aria-label="Viewers">
        <strong>Viewers</strong>
        {#each activity.viewers as viewer, index (index)}
          <div>
            <p class="clip">
              {viewer.user_name ?? 'Someone'}
              <span class="muted">
                on {workspace.terminals.find(viewer.terminal_id)?.name ?? 'a terminal'}{viewer.is_read_only
                  ? ', watching'
                  : ''}
              </span>
            </p>
            <p class="muted small clip" title={viewer.client}>
              Joined <Time at={viewer.attached_at} /> · {[viewer.address, viewer.client].filter(Boolean).join(' · ')}
            </p>
          </div>
        {:else}
          <p class="muted">Nobody is attached.</p>
        {/each}
      </section>
    {:else}
      <section><Loading {error} retry={load} /></section>
    {/if}
    {#if !isHost}
      <section aria-label="Snapshots">
        <div class="row">
          <strong class="spacer">Snapshots</strong>
          {#if workspace.allowed.can('snapshot.create')}
            <Button
              look="quiet"
              small
              icon="plus"
              label="Take a snapshot"
              onclick={() => openDialog('snapshot', machine)}
            />{/if}
        </div>
        {#each own as { id, name, size, created_at } (id)}
          <div class="row">
            <div class="spacer clip">
              <p class="clip">{name}</p>
              <p class="muted small"><Time at={created_at} /> · {formatBytes(Number(size))}</p>
            </div>
            {#if workspace.allowed.can('machine.update')}
              <Button small label="Restore {name}" onclick={() => openDialog('restore', machine, id)}>
                Restore
              </Button>{/if}
          </div>
        {:else}
          <p class="muted">{snapshots.error ?? 'Take one to come back to these files later.'}</p>
        {/each}
      </section>
    {/if}
    <section aria-label="Timeline">
      <strong>Timeline</strong>
      <MachineTimeline id={machine.id} />
    </section>
  </div>
</Panel>

<style>
  .sections {
    overflow-y: auto;
  }

  section {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: var(--space-2);
    padding: var(--space-3);

    & + & {
      border-top: var(--border);
    }
  }
</style>
