<script lang="ts">
  import Page from '../../ui/Page.svelte';
  import AddressRules from '../access/AddressRules.svelte';
  import NewRuleButton from '../access/NewRuleButton.svelte';
</script>

<Page title="Addresses" text="Where your logins and tokens may be used from, in this organization.">
  {#snippet actions()}<NewRuleButton isPersonal />{/snippet}
  <AddressRules />
</Page>
