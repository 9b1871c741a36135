<!-- @component A machine's events, narrow enough for its panel. -->
<script lang="ts">
  import { api } from '../../api';
  import type { ServerEvent } from '../../api/types';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Loading from '../../ui/Loading.svelte';
  import MoreButton from '../../ui/MoreButton.svelte';
  import Time from '../../ui/Time.svelte';
  import { actorOf, gistOf, isCustom, titleOf } from './describe';
  import EventDialog from './EventDialog.svelte';

  let { id }: { id: string } = $props();
  const machineId: string = $derived(id);
  const timeline = followPages(
    (page) => api.machineEvents(machineId, { limit: 10, ...page }),
    [
      'machine.',
      'terminal.',
      'grant.',
      'viewer.',
      'agent.',
      'host.',
      'host_access.',
      'file.',
      'port.',
      'preview.',
      'desktop.',
      'ssh.',
      'share.',
      'attendee.',
      'recording.',
      'custom.',
    ],
  );
  let opened: ServerEvent | undefined = $state.raw();
</script>

{#each timeline.rows ?? [] as event (event.id)}
  <button onclick={() => (opened = event)}>
    {titleOf(event)}
    {#if isCustom(event)}<Badge tone="accent" text="A program’s own" />{/if}
    {#if event.result === 'refused'}<Badge tone="danger" text="Refused" />{/if}
    {#if event.object_id === machineId && !event.type.startsWith('machine.')}<span class="small clip">
        {gistOf(event)}
      </span>{/if}
    <span class="muted small clip">
      <Time at={event.time} /> · {isCustom(event) ? 'added by ' : ''}{actorOf(event)}
    </span>
  </button>
{:else}
  {#if timeline.rows}<p class="muted">Nothing has happened lately.</p>{:else}<Loading
      error={timeline.error}
      retry={() => timeline.reload()}
    />{/if}
{/each}
<MoreButton list={timeline} />

{#if opened}<EventDialog event={opened} onclose={() => (opened = undefined)} />{/if}

<style>
  button {
    overflow-wrap: anywhere;
    text-align: left;

    &:hover {
      color: var(--accent);
    }
  }

  span {
    display: block;
  }
</style>
