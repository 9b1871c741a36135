<script lang="ts">
  import type { Machine, MachineActivity } from '../../api/types';
  import { isOwn } from '../../state/allowance.svelte';
  import { followDirectory } from '../../state/lists';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import { formatAmount, formatSeconds, SECONDS } from '../../ui/format';
  import Time from '../../ui/Time.svelte';
  import { labelsOf } from '../machines/labels';
  import MachineStatus from '../machines/MachineStatus.svelte';
  import { ownerOf } from '../machines/owner';

  let { machine, activity }: { machine: Machine; activity?: MachineActivity } = $props();
  const isSandbox: boolean = $derived(machine.kind === 'sandbox');
  const isAnothers: boolean = $derived(!isOwn(machine));
  const directory = followDirectory(() => isAnothers);
  const lists: [title: string, items: string[]][] = $derived([
    ['Owned by', [ownerOf(machine, directory.value) ?? []].flat()],
    ['Requires', machine.require_second_factor ? ['a second factor'] : []],
    ['Template', machine.template ? [`${machine.template.name} ${machine.template.version}`] : []],
    ['Image', isSandbox ? [machine.image] : []],
    ['Profile', machine.profile ? [machine.profile] : []],
    ['Network', isSandbox ? [machine.network].flat() : []],
    ['GPUs', machine.gpus],
    ['Volumes', machine.volumes.map(({ name, path }) => `${name} at ${path}`)],
    ['Secrets', machine.secrets],
    ['Labels', labelsOf(machine)],
  ]);
</script>

<dl class="facts">
  <dt>State</dt>
  <dd><MachineStatus {machine} /></dd>
  {#if machine.reason}<dd class="muted small"><CodeSpans text={machine.reason} /></dd>{/if}
  {#if typeof activity?.idle_seconds === 'number'}
    <dt>Idle for</dt>
    <dd>{formatSeconds(activity.idle_seconds)}</dd>
  {/if}
  {#if isSandbox}
    <dt>Sleeps</dt>
    <dd>
      {#if activity?.sleeps_at}
        <Time at={activity.sleeps_at} />
      {:else}
        {machine.sleep_after_seconds ? `when idle for ${formatAmount(machine.sleep_after_seconds, SECONDS)}` : 'never'}
      {/if}
    </dd>
    <dt>Expires</dt>
    <dd>
      {#if machine.expires_at}<Time at={machine.expires_at} />{:else}never{/if}
    </dd>
  {/if}
  {#each lists.filter(([, items]) => items.length) as [title, items] (title)}
    <dt>{title}</dt>
    <dd>{items.join(', ')}</dd>
    {#if title === 'Network' && machine.network_fault}
      <dd class="warning small"><CodeSpans text={machine.network_fault} /></dd>
    {/if}
  {/each}
</dl>
