<script lang="ts">
  import Badge from '../../ui/Badge.svelte';
  import { crumbsOf, shown } from './paths';

  let { path, user, go }: { path: string; user?: string; go: (path: string) => void } = $props();
</script>

<nav class="row wrap" aria-label="Folder">
  {#each crumbsOf(path.startsWith('/') ? path : '/') as crumb, index (crumb.path)}
    {#if index > 1}<span class="muted">/</span>{/if}
    <button
      class="tab-link clip"
      aria-current={crumb.path === path ? 'location' : undefined}
      onclick={() => go(crumb.path)}
    >
      {shown(crumb.name)}
    </button>
  {/each}
  {#if user}<span class="spacer"></span><Badge text="as {user}" />{/if}
</nav>

<style>
  nav {
    gap: 0;
  }

  button {
    padding: 2px 6px;

    &[aria-current]:not(:hover) {
      background: none;
    }
  }
</style>
