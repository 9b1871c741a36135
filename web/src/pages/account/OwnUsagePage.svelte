<script lang="ts">
  import Page from '../../ui/Page.svelte';
  import Part from '../../ui/Part.svelte';
  import QuotaView from '../limits/QuotaView.svelte';
  import UsageReport from '../usage/UsageReport.svelte';
</script>

<Page title="Usage" text="Your limits in this organization, where each was set, and how much of it you use.">
  <QuotaView holder="users/me" />
  <Part title="Over time" text="What your sandboxes asked for, times how long they held it. Days are in UTC.">
    <UsageReport breakdowns={['image', 'template']} user="me" />
  </Part>
</Page>
