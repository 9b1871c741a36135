<!-- @component One route. Opening it puts it in the address, which then leads back to it. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import { router } from '../../state/router.svelte';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import type { Operation, Schemas } from './openapi';
  import OperationView from './OperationView.svelte';

  const TONES: Record<string, string> = { GET: 'accent', POST: 'good', DELETE: 'danger' };

  let { operation, schemas }: { operation: Operation; schemas: Schemas } = $props();
  const isLinked = untrack(() => location.hash === `#${operation.operationId}`);
  let open: boolean = $state(isLinked);

  const reveal = (row: HTMLElement): void => row.scrollIntoView();
</script>

<details aria-label="{operation.method} {operation.path}" bind:open {@attach isLinked && reveal}>
  <summary onclick={() => router.rewrite(open ? router.path : `${router.path}#${operation.operationId}`)}>
    <code style:color="var(--{TONES[operation.method] ?? 'warning'})"><strong>{operation.method}</strong></code>
    <code class="note">{operation.path}</code>
    <span class="muted"><CodeSpans text={operation.summary ?? ''} /></span>
  </summary>
  {#if open}<OperationView {operation} {schemas} />{/if}
</details>

<style>
  details {
    scroll-margin-top: 64px;

    &:not(:first-child) {
      border-top: var(--border);
    }
  }

  summary {
    display: grid;
    grid-template-columns: 48px minmax(0, 1fr) minmax(0, 1fr);
    align-items: baseline;
    column-gap: var(--space-3);
    width: auto;
    padding: var(--space-2) var(--space-4);
    font-weight: inherit;

    &:hover,
    [open] > & {
      background: var(--hover);
    }
  }

  @media (max-width: 640px) {
    summary {
      grid-template-columns: 48px minmax(0, 1fr);
    }

    span {
      grid-column: 2;
    }
  }
</style>
