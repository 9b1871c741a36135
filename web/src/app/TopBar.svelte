<script lang="ts">
  import { events } from '../state/events.svelte';
  import { openSandbox } from '../state/machines';
  import Button from '../ui/Button.svelte';
  import Logo from '../ui/Logo.svelte';
  import Spinner from '../ui/Spinner.svelte';
  import AccountMenu from './AccountMenu.svelte';
  import type { Section } from './routes';

  let { sections, current }: { sections: Section[]; current?: Section } = $props();
</script>

<header>
  <div class="row">
    <a href="./"><Logo /></a>
    <nav class="row spacer" aria-label="Sections">
      {#each sections.filter(({ inMenu }) => !inMenu) as section (section.path)}
        <a href="./{section.path}" aria-current={section === current ? 'page' : undefined}>{section.title}</a>
      {/each}
    </nav>
    {#if events.lost}
      <span class="row muted small" role="status"><Spinner /><span class="wide-only">Reconnecting</span></span>
    {/if}
    {#if current?.path !== ''}
      <Button class="wide-only" look="quiet" icon="plus" onclick={() => openSandbox()}>New sandbox</Button>
    {/if}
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
  }

  nav {
    gap: 2px;
    margin-left: var(--space-2);
    overflow-x: auto;

    a {
      padding: var(--space-1) 10px;
      border-radius: var(--radius);
      color: var(--muted);
      font-weight: 500;

      &:hover,
      &[aria-current] {
        background: var(--hover);
        color: var(--text);
      }
    }
  }
</style>
