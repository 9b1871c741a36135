<script lang="ts">
  import Page from '../../ui/Page.svelte';
  import GroupTable from '../admin/GroupTable.svelte';
</script>

<Page title="Groups" text="You can reach the machines that your groups own, and those that are shared with them.">
  <GroupTable isOwn />
</Page>
