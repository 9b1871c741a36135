<!-- @component Links to the views of one page. -->
<script lang="ts" module>
  import { router } from '../state/router.svelte';

  /** The view that the address names, or else the first. */
  export function viewIn(views: Record<string, string>): string {
    const [first = '', ...others] = Object.keys(views);
    return others.find((view) => view === router.parameter('view')) ?? first;
  }
</script>

<script lang="ts">
  /** Each view's title, by its name in the address. */
  let { views }: { views: Record<string, string> } = $props();
</script>

<nav class="row wrap" aria-label="Views">
  {#each Object.entries(views) as [view, title] (view)}
    <a class="tab-link" href="./{router.visit.path}?view={view}" aria-current={view === viewIn(views) || undefined}>
      {title}
    </a>
  {/each}
</nav>

<style>
  nav {
    gap: 2px;
  }
</style>
