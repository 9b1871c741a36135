<script lang="ts">
  import { settings, type SettingsRevision } from '../../api/settings';
  import type { Setting } from '../../api/types';
  import { followPages } from '../../state/loaded.svelte';
  import ActionButton from '../../ui/ActionButton.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatMoment } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Changes from './Changes.svelte';

  let { registry, rollBack }: { registry: Setting[]; rollBack?: (revision: SettingsRevision) => Promise<void> } =
    $props();
  const list = followPages(settings.history, ['settings.']);
</script>

<ListTable {list}>
  {#snippet headings()}<th>Change</th>{/snippet}
  {#snippet cells({ time, actor_name, changes }: SettingsRevision)}
    <td class="main note">
      <Changes {changes} {registry} />
      <p class="muted small">{formatMoment(time)} · by {actor_name ?? 'Berth'}</p>
    </td>
  {/snippet}
  {#snippet actions(revision: SettingsRevision)}
    {#if rollBack}<ActionButton small action={() => rollBack(revision)}>Roll back</ActionButton>{/if}
  {/snippet}
  {#snippet empty()}
    <Empty
      icon="replay"
      title="No changes yet"
      text="Each change shows here with who made it, and can be rolled back."
    />
  {/snippet}
</ListTable>
