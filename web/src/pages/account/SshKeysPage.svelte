<script lang="ts">
  import { account } from '../../state/account.svelte';
  import Button from '../../ui/Button.svelte';
  import Page from '../../ui/Page.svelte';
  import SshKeyDialog from '../access/SshKeyDialog.svelte';
  import SshKeyTable from '../access/SshKeyTable.svelte';

  let isAdding: boolean = $state(false);
</script>

<Page title="SSH keys" text="They let ssh, scp, rsync and editors reach machines as you, in this organization.">
  {#snippet actions()}
    {#if account.can('ssh.connect')}<Button look="primary" icon="plus" onclick={() => (isAdding = true)}>
        Add key
      </Button>{/if}
  {/snippet}
  <SshKeyTable />
</Page>

{#if isAdding}<SshKeyDialog onclose={() => (isAdding = false)} />{/if}
