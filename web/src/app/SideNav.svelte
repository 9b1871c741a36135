<!-- @component The pages of Account or Administration, beside the open one. On a phone they lie above it. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import { sectionsIn, type Route, type Section } from './routes';

  let { route, children }: { route: Route; children: Snippet } = $props();
  const sections: Section[] = $derived(sectionsIn(route.place));

  const reveal = (link: HTMLElement): void => link.scrollIntoView({ inline: 'center', block: 'nearest' });
</script>

<div>
  <nav aria-label="Pages">
    {#each sections as { path, title, heading }, index (path)}
      {@const isCurrent = path === route.section.path}
      {#if heading !== sections[index - 1]?.heading}<p class="muted">{heading}</p>{/if}
      <a class="tab-link" href="./{path}" aria-current={isCurrent ? 'page' : undefined} {@attach isCurrent && reveal}>
        {title}
      </a>
    {/each}
  </nav>
  {@render children()}
</div>

<style>
  div {
    display: grid;
    grid-template-columns: 180px minmax(0, 1fr);
    align-items: start;
    max-width: var(--page);
    margin: auto;

    > :global(main) {
      width: 100%;
      margin: 0;
    }
  }

  nav {
    display: flex;
    flex-direction: column;
    gap: 2px;
    /* It scrolls by itself, so that revealing a late link leaves the page at its top. */
    max-height: calc(100dvh - var(--bar) - 1px);
    padding: var(--space-5) var(--space-2);
    overflow-y: auto;
    scroll-padding-block: var(--space-6);
    scrollbar-width: thin;
  }

  p {
    padding: var(--space-4) 10px 2px;
    font-size: 10px;
    font-weight: 600;
    letter-spacing: 0.08em;
    text-transform: uppercase;
  }

  @media (max-width: 900px) {
    div {
      grid-template-columns: minmax(0, 1fr);
    }

    nav {
      flex-direction: row;
      padding: var(--space-2);
      overflow-x: auto;
      border-bottom: var(--border);
      scrollbar-width: none;
    }

    p {
      display: none;
    }
  }
</style>
