<script lang="ts">
  import type { ServerEvent } from '../../api/types';
  import Alert from '../../ui/Alert.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import { formatMoment } from '../../ui/format';
  import Part from '../../ui/Part.svelte';
  import { actorOf, changesIn, isCustom, linesOf, titleOf, type FieldChange } from './describe';

  let { event, onclose }: { event: ServerEvent; onclose: () => void } = $props();
  const changes: FieldChange[] = $derived(changesIn(event));
  const { type, result, object_id, machine_id, address, client, credential_id, id, hash } = $derived(event);
  const about = $derived({
    time: formatMoment(event.time),
    actor: actorOf(event),
    ...{ type, result, object_id, machine_id, address, client, credential_id, number: id, hash },
  });
</script>

{#snippet facts(value: unknown)}
  <dl class="facts">
    {#each linesOf(value) as [name, text], index (index)}<dt>{name}</dt>
      <dd>{text}</dd>{/each}
  </dl>
{/snippet}

<Dialog title={titleOf(event)} wide {onclose}>
  {#if isCustom(event)}
    <Alert tone="warning">A program added this as {actorOf(event)}. Berth has not checked what it says.</Alert>
  {/if}
  {@render facts(about)}
  {#if changes.length}
    <Part title="What changed">
      <div class="card">
        <table class="note">
          <thead><tr><th>Field</th><th>From</th><th>To</th></tr></thead>
          <tbody>
            {#each changes as { field, from, to }, index (index)}
              <tr><td>{field}</td><td class="muted">{from || 'nothing'}</td><td>{to || 'nothing'}</td></tr>
            {/each}
          </tbody>
        </table>
      </div>
    </Part>
  {/if}
  {#if linesOf(event.data).length}
    <Part title={result === 'refused' ? 'Why' : 'Details'}>{@render facts(event.data)}</Part>
  {/if}
</Dialog>

<style>
  dl {
    grid-template-columns: min(160px, 35%) minmax(0, 1fr);
  }
</style>
