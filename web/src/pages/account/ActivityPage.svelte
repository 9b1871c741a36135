<script lang="ts">
  import Page from '../../ui/Page.svelte';
  import UserTimeline from '../audit/UserTimeline.svelte';
</script>

<Page title="Activity" text="What you did, and what was done to your account and your machines.">
  <UserTimeline id="me" />
</Page>
