<script lang="ts">
  import type { Component } from 'svelte';
  import { account } from '../../state/account.svelte';
  import { resetPreferences } from '../../state/preference-sync.svelte';
  import Button from '../../ui/Button.svelte';
  import { confirm } from '../../ui/confirm.svelte';
  import Page from '../../ui/Page.svelte';
  import Part from '../../ui/Part.svelte';
  import LookFields from './LookFields.svelte';
  import RegionFields from './RegionFields.svelte';
  import SandboxDefaults from './SandboxDefaults.svelte';
  import SavedSearches from './SavedSearches.svelte';

  function askToReset(): void {
    confirm({
      title: 'Reset all preferences?',
      text: 'Your favourites, recent machines, saved searches and search history go too.',
      verb: 'Reset',
      action: resetPreferences,
    });
  }
</script>

{#snippet part(title: string, Fields: Component, text?: string)}
  <Part {title} {text}><div class="card padded stack"><Fields /></div></Part>
{/snippet}

<Page title="Preferences" text="A change applies at once, and follows you to your other devices.">
  {#snippet actions()}<Button onclick={askToReset}>Reset all</Button>{/snippet}
  {@render part('App and terminals', LookFields)}
  {@render part('Dates and numbers', RegionFields)}
  {#if account.can('machine.create')}
    {@render part('New sandboxes', SandboxDefaults, 'What one click on “New sandbox” gives you.')}
  {/if}
  {@render part('Saved searches', SavedSearches)}
</Page>
