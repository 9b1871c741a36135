<!-- @component Who is near a limit or over it, in this organization or in all. -->
<script lang="ts">
  import { limits, type Quota } from '../../api/limits';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import Empty from '../../ui/Empty.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Part from '../../ui/Part.svelte';
  import GaugeBar from './GaugeBar.svelte';
  import { QUOTA_TOPICS } from './topics';

  type Row = Quota & { id: string };

  let { all }: { all?: true } = $props();
  let status: '' | 'exceeded' = $state('');
  const quotas = followPages<Row>(async (page) => {
    const { items, next_cursor } = await limits.quotas({ ...page, status, all });
    return {
      next_cursor,
      items: items.map((quota) => ({ ...quota, id: `${quota.organization_id} ${quota.holder.id}` })),
    };
  }, QUOTA_TOPICS);

  function kindOf({ holder, organization_id, gauges }: Quota): 'Organization' | 'Group' | 'Member' {
    return holder.id === organization_id ? 'Organization' : gauges.some(({ is_pool }) => is_pool) ? 'Group' : 'Member';
  }

  function pageOf(quota: Quota): string | undefined {
    if (quota.organization_id !== account.user?.organization.id || !account.can('member.read')) return;
    const section = { Organization: undefined, Group: 'groups', Member: 'members' }[kindOf(quota)];
    return section && `./admin/${section}/${quota.holder.id}`;
  }
</script>

<Part title="Near or over a limit" text="From 80% on{all ? ', in all organizations' : ''}.">
  {#snippet actions()}
    <select aria-label="Status" bind:value={status}>
      <option value="">Near or over</option>
      <option value="exceeded">Only over</option>
    </select>
  {/snippet}
  <ListTable list={quotas}>
    {#snippet headings()}<th>Who</th>{/snippet}
    {#snippet cells(quota: Row)}
      {@const href = pageOf(quota)}
      <td class="main note">
        <p>
          {#if href}<a class="link" {href}>{quota.holder.name}</a>{:else}<strong>{quota.holder.name}</strong>{/if}
          <span class="muted small">{kindOf(quota)}</span>
        </p>
        <div class="tiles">
          {#each quota.gauges as gauge, index (index)}<GaugeBar {gauge} />{/each}
        </div>
      </td>
    {/snippet}
    {#snippet empty()}
      <Empty
        icon="check"
        title={status ? 'Nobody is over a limit' : 'Everyone has room'}
        text="Members, groups and organizations show here as they run out of it."
      />
    {/snippet}
  </ListTable>
</Part>

<style>
  select {
    width: auto;
  }

  p {
    margin-bottom: var(--space-1);
  }
</style>
