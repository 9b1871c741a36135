<script lang="ts">
  import Button from '../../ui/Button.svelte';
  import Page from '../../ui/Page.svelte';
  import { confirmRevokeLogins } from '../access/logins';
  import LoginTable from '../access/LoginTable.svelte';
</script>

<Page title="Logins" text="Where you are logged in, and where you lately were.">
  {#snippet actions()}
    <Button onclick={() => confirmRevokeLogins('Revoke all your other logins?', {})}>Revoke all others</Button>
  {/snippet}
  <LoginTable />
</Page>
