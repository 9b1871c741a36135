<script lang="ts">
  import Bell from '../pages/notifications/Bell.svelte';
  import { newSandbox } from '../pages/sandbox/new-sandbox.svelte';
  import { openPalette } from '../pages/search/palette.svelte';
  import { account } from '../state/account.svelte';
  import { events } from '../state/events.svelte';
  import { otherOrganizations } from '../state/leave';
  import Button from '../ui/Button.svelte';
  import Logo from '../ui/Logo.svelte';
  import Spinner from '../ui/Spinner.svelte';
  import AccountMenu from './AccountMenu.svelte';
  import { homeOf, sectionsIn, type Route } from './routes';

  let { route }: { route?: Route } = $props();
  const administration: string | undefined = $derived(homeOf('admin'));
</script>

<header>
  <div class="row">
    <a href="./"><Logo /></a>
    <nav class="row spacer" aria-label="Sections">
      {#each sectionsIn('main') as section (section.path)}
        <a class="tab-link" href="./{section.path}" aria-current={section === route?.section ? 'page' : undefined}>
          {section.title}
        </a>
      {/each}
      {#if administration}
        <a class="tab-link" href="./{administration}" aria-current={route?.place === 'admin' ? 'true' : undefined}>
          Administration
        </a>
      {/if}
    </nav>
    {#if events.lost}
      <span class="row muted small" role="status"><Spinner /><span class="wide-only">Reconnecting</span></span>
    {/if}
    {#if route?.section.path !== '' && account.can('machine.create')}
      <Button class="wide-only" look="quiet" icon="plus" onclick={newSandbox}>New sandbox</Button>
    {/if}
    {#if otherOrganizations().length}<span class="muted clip wide-only" title="Organization">
        {account.user?.organization.name}
      </span>{/if}
    <Button look="quiet" icon="search" label="Find anything (Ctrl+K)" onclick={openPalette} />
    {#if account.can('account.read')}<Bell />{/if}
    <AccountMenu />
  </div>
</header>

<style>
  header {
    border-bottom: var(--border);
    background: var(--surface);
  }

  div {
    max-width: var(--page);
    height: var(--bar);
    margin: auto;
    padding: 0 var(--space-4);

    @media (max-width: 640px) {
      gap: 0;
      padding-right: var(--space-1);
    }
  }

  nav {
    gap: 2px;
    margin-left: var(--space-2);
    overflow-x: auto;

    @media (max-width: 640px) {
      gap: 0;
      margin-left: var(--space-1);

      a {
        padding-inline: 6px;
      }
    }
  }
</style>
