<script lang="ts">
  import type { Component } from 'svelte';
  import { messageOf } from '../api/http';
  import PricingPage from '../pages/billing/PricingPage.svelte';
  import Admitted from '../pages/entry/Admitted.svelte';
  import DevicePage from '../pages/entry/DevicePage.svelte';
  import JoinRoute from '../pages/entry/JoinRoute.svelte';
  import LoginPage from '../pages/entry/LoginPage.svelte';
  import PreviewPage from '../pages/entry/PreviewPage.svelte';
  import ResetPage from '../pages/entry/ResetPage.svelte';
  import SetupPage from '../pages/entry/SetupPage.svelte';
  import StepUpDialog from '../pages/factors/StepUpDialog.svelte';
  import ReferencePage from '../pages/reference/ReferencePage.svelte';
  import { account } from '../state/account.svelte';
  import { syncPreferences } from '../state/preference-sync.svelte';
  import { keepPreferences } from '../state/preferences.svelte';
  import { router } from '../state/router.svelte';
  import { stepUp } from '../state/step-up.svelte';
  import Loading from '../ui/Loading.svelte';
  import SignedIn from './SignedIn.svelte';

  /** The pages that links lead to. Each decides for itself whether it needs a login. */
  const ENTRIES = new Map<string, Component>([
    ['login', LoginPage],
    ['reset', ResetPage],
    ['join', JoinRoute],
    ['device', DevicePage],
    ['preview', PreviewPage],
    ['pricing', PricingPage],
    ['api-reference', ReferencePage],
  ]);

  let loading: Promise<void> = $state(account.load());
  const EntryPage: Component | undefined = $derived(ENTRIES.get(router.visit.path));

  keepPreferences();
  syncPreferences();

  function retry(): void {
    loading = account.load();
  }
</script>

{#await loading}
  <Loading {retry} />
{:then}
  {#if account.setupRequired && !account.user}
    <SetupPage />
  {:else if EntryPage}
    {#key router.visit}<EntryPage />{/key}
  {:else}
    <Admitted>
      {#key `${account.user?.id} ${account.user?.organization.id}`}<SignedIn />{/key}
    </Admitted>
  {/if}
  {#if stepUp.finish}<StepUpDialog finish={stepUp.finish} />{/if}
{:catch error}
  <Loading error={messageOf(error)} {retry} />
{/await}
