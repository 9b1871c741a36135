<script lang="ts">
  import { account } from '../../state/account.svelte';
  import Page from '../../ui/Page.svelte';
  import HostRules from './HostRules.svelte';
  import JoinButton from './JoinButton.svelte';
  import JoinTokens from './JoinTokens.svelte';
  import PendingAgents from './PendingAgents.svelte';
</script>

<Page title="Hosts" text="Your own computers. Once they have joined, they are under Machines.">
  {#snippet actions()}<JoinButton kind="host" look="primary" />{/snippet}
  {#if account.can('host.join')}
    <PendingAgents kind="host" />
    <JoinTokens kind="host" />
  {/if}
  {#if account.can('host.grant')}<HostRules />{/if}
</Page>
