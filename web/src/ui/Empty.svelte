<!-- @component Stands where content would be, and says what to do next. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import CodeSpans from './CodeSpans.svelte';
  import Icon from './Icon.svelte';
  import type { IconName } from './icons';

  let { icon, title, text, children }: { icon: IconName; title: string; text: string; children?: Snippet } = $props();
</script>

<section>
  <span class="muted"><Icon name={icon} size={20} /></span>
  <h2>{title}</h2>
  <p class="muted"><CodeSpans {text} /></p>
  {#if children}<div class="row">{@render children()}</div>{/if}
</section>

<style>
  section {
    display: grid;
    place-content: center;
    justify-items: center;
    gap: var(--space-1);
    height: 100%;
    padding: calc(var(--space-6) * 1.5) var(--space-5);
    text-align: center;
  }

  span {
    display: flex;
    margin-bottom: var(--space-2);
    padding: var(--space-2);
    border: var(--border);
    border-radius: var(--radius-large);
  }

  p {
    max-width: 380px;
    overflow-wrap: anywhere;
  }

  div {
    margin-top: var(--space-3);
  }
</style>
