<script lang="ts">
  import type { Breakdown } from '../../api/limits';
  import { account } from '../../state/account.svelte';
  import Page from '../../ui/Page.svelte';
  import UsageReport from './UsageReport.svelte';

  const breakdowns: Breakdown[] = $derived([
    ...(account.can('quota.read') ? (['user', 'group', 'image', 'template'] as const) : []),
    ...(account.can('usage.read_all') ? (['organization'] as const) : []),
  ]);
</script>

<Page title="Usage" text="What sandboxes asked for, times how long they held it. Days are in UTC.">
  <UsageReport {breakdowns} />
</Page>
