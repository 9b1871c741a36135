<script lang="ts">
  import type { ServerEvent } from '../../api/types';
  import type { Rows } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import Empty from '../../ui/Empty.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Time from '../../ui/Time.svelte';
  import { actorOf, gistOf, isCustom, titleOf } from './describe';
  import EventDialog from './EventDialog.svelte';

  let {
    list,
    emptyText = 'Changes and refusals show here as they happen.',
  }: { list: Rows<ServerEvent>; emptyText?: string } = $props();
  let opened: ServerEvent | undefined = $state.raw();
</script>

<ListTable {list}>
  {#snippet headings()}<th>Event</th><th class="wide-only">Address</th><th>Time</th>{/snippet}
  {#snippet cells(event: ServerEvent)}
    <td class="main">
      <p class="clip">
        <strong>{titleOf(event)}</strong>
        {#if isCustom(event)}<Badge tone="accent" text="A program’s own" />{/if}
        {#if event.result === 'refused'}<Badge tone="danger" text="Refused" />{/if}
      </p>
      <p class="muted small clip">
        {(isCustom(event) ? [`Added by ${actorOf(event)}`, gistOf(event)] : [gistOf(event), `by ${actorOf(event)}`])
          .filter(Boolean)
          .join(' · ')}
      </p>
    </td>
    <td class="muted wide-only">{event.address}</td>
    <td class="muted"><Time at={event.time} /></td>
  {/snippet}
  {#snippet actions(event: ServerEvent)}
    <Button look="quiet" icon="eye" label="Details of event {event.id}" onclick={() => (opened = event)} />
  {/snippet}
  {#snippet empty()}<Empty icon="list" title="No events" text={emptyText} />{/snippet}
</ListTable>

{#if opened}<EventDialog event={opened} onclose={() => (opened = undefined)} />{/if}
