<!-- @component Shows its content once the user has logged in and met the organization's demands. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import { account } from '../../state/account.svelte';
  import GatePage from './GatePage.svelte';
  import LoginPage from './LoginPage.svelte';

  let { text, children }: { text?: string; children: Snippet } = $props();
</script>

{#if !account.user}
  <LoginPage {text} />
{:else if account.isBarred}
  <GatePage />
{:else}
  {@render children()}
{/if}
