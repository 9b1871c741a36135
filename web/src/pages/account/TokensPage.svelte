<script lang="ts">
  import { account } from '../../state/account.svelte';
  import Page from '../../ui/Page.svelte';
  import NewTokenButton from '../access/NewTokenButton.svelte';
  import TokenTable from '../access/TokenTable.svelte';
</script>

<Page title="Tokens" text="For scripts and programs that act as you, in this organization.">
  {#snippet actions()}
    <a class="tab-link" href="./api-reference">API reference</a>
    {#if account.can('token.create')}<NewTokenButton />{/if}{/snippet}
  <TokenTable />
</Page>
