<!-- @component It needs no login, until a plan is chosen. -->
<script lang="ts">
  import { billing } from '../../api/billing';
  import { account } from '../../state/account.svelte';
  import { follow } from '../../state/loaded.svelte';
  import Empty from '../../ui/Empty.svelte';
  import Loading from '../../ui/Loading.svelte';
  import Logo from '../../ui/Logo.svelte';
  import Admitted from '../entry/Admitted.svelte';
  import PlanChoice from './PlanChoice.svelte';

  const pricing = follow(billing.pricing);
  let wantsLogin: boolean = $state(false);
</script>

<svelte:head><title>Pricing · Berth</title></svelte:head>

{#snippet content()}
  <main class="stack">
    <nav class="row">
      <a class="spacer" href="./"><Logo /></a>
      <a class="tab-link" href="./">{account.user ? 'Go to machines' : 'Log in'}</a>
    </nav>
    <header>
      <h1>Pricing</h1>
      <p class="muted">A plan is for a whole organization, whose members share its limits.</p>
    </header>
    {#if !pricing.value}
      <Loading error={pricing.error} retry={() => pricing.reload()} />
    {:else if pricing.value.plans.length}
      <PlanChoice pricing={pricing.value} onlogin={() => (wantsLogin = true)} />
    {:else}
      <Empty icon="layers" title="No plans are offered" text="There is nothing to buy on this server." />
    {/if}
  </main>
{/snippet}

{#if wantsLogin}<Admitted text="Then you can choose a plan.">
    {@render content()}
  </Admitted>{:else}{@render content()}{/if}

<style>
  main {
    max-width: var(--page);
    margin: auto;
    padding: var(--space-2) var(--space-4) var(--space-6);
  }

  header {
    margin-top: var(--space-4);
    text-align: center;
  }
</style>
