<script lang="ts">
  import type { Group } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followGroups } from '../../state/lists';
  import Empty from '../../ui/Empty.svelte';
  import Loading from '../../ui/Loading.svelte';
  import Page from '../../ui/Page.svelte';
  import Part from '../../ui/Part.svelte';
  import LimitsPart from './LimitsPart.svelte';
  import QuotaView from './QuotaView.svelte';

  let { id }: { id: string } = $props();
  const groups = followGroups();
  const group: Group | undefined = $derived(groups.value?.find((other) => other.id === id));
</script>

{#if group && account.can('quota.read')}
  <Page title={group.name} text="The group’s limits. They also bind the groups inside it.">
    <LimitsPart title="Limits for each member" text="Each has this much alone." path={`groups/${id}/limits`} />
    <LimitsPart title="Pool" text="All members share it." path={`groups/${id}/pool`} />
    <Part title="Use of the pool"><QuotaView holder={`groups/${id}`} /></Part>
  </Page>
{:else if groups.value}
  <Empty
    icon="search"
    title="There is no such group"
    text="It was deleted, or your role does not include its limits."
  />
{:else}
  <Loading error={groups.error} retry={() => groups.reload()} />
{/if}
