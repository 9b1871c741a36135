<script lang="ts">
  import type { Snippet } from 'svelte';
  import type { Terminal } from '../../api/types';
  import Dot from '../../ui/Dot.svelte';

  let { terminal, children }: { terminal: Terminal; children?: Snippet } = $props();
</script>

<footer class="row" role="status">
  <Dot tone={terminal.exit_code === 0 ? 'muted' : 'danger'} />
  <span class="clip spacer">
    {typeof terminal.exit_code === 'number' ? `Exited with code ${terminal.exit_code}` : 'Ended with its machine'}
  </span>
  {@render children?.()}
</footer>

<style>
  footer {
    padding: var(--space-2) var(--space-2) var(--space-2) var(--space-3);
    border-top: var(--border);
    background: var(--surface);
  }
</style>
