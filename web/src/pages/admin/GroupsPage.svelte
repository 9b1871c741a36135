<script lang="ts">
  import { account } from '../../state/account.svelte';
  import Button from '../../ui/Button.svelte';
  import Page from '../../ui/Page.svelte';
  import GroupDialog from './GroupDialog.svelte';
  import GroupTable from './GroupTable.svelte';

  let isAdding: boolean = $state(false);
</script>

<Page title="Groups" text="A group can own machines and carry a role. Its members also belong to the groups above it.">
  {#snippet actions()}
    {#if account.can('group.manage')}<Button look="primary" icon="plus" onclick={() => (isAdding = true)}>
        New group
      </Button>{/if}
  {/snippet}
  <GroupTable />
</Page>

{#if isAdding}<GroupDialog onclose={() => (isAdding = false)} />{/if}
