<script lang="ts">
  import Page from '../../ui/Page.svelte';
  import SshKeyTable from '../access/SshKeyTable.svelte';
</script>

<Page title="SSH keys" text="Those of all members and service accounts."><SshKeyTable all /></Page>
