<script lang="ts">
  import { messageOf } from '../api/http';
  import LoginPage from '../pages/entry/LoginPage.svelte';
  import SetupPage from '../pages/entry/SetupPage.svelte';
  import { account } from '../state/account.svelte';
  import { keepPreferences } from '../state/preferences.svelte';
  import Loading from '../ui/Loading.svelte';
  import SignedIn from './SignedIn.svelte';

  let loading: Promise<void> = $state(account.load());

  keepPreferences();

  function retry(): void {
    loading = account.load();
  }
</script>

{#await loading}
  <Loading {retry} />
{:then}
  {#if account.user}
    <SignedIn />
  {:else if account.setupRequired}
    <SetupPage />
  {:else}
    <LoginPage />
  {/if}
{:catch error}
  <Loading error={messageOf(error)} {retry} />
{/await}
