<!-- @component One action on the rows that were selected. -->
<script lang="ts" module>
  import type { BatchAction } from '../../api/batches';

  export interface Selection {
    action: BatchAction;
    items: { id: string; name: string }[];
  }
</script>

<script lang="ts">
  import ActionFields from './ActionFields.svelte';
  import { titleOf } from './actions';
  import BatchForm from './BatchForm.svelte';
  import { emptyDraft, requestOf, type Draft } from './draft';
  import Names from './Names.svelte';

  let { action, items, onclose }: Selection & { onclose: () => void } = $props();
  let draft: Draft = $state(emptyDraft());
  const ids: string[] = $derived(items.map(({ id }) => id));
</script>

<BatchForm title={titleOf({ action, total: ids.length })} request={requestOf(action, ids, draft)} {onclose}>
  <Names {items} />
  <ActionFields {action} bind:draft />
</BatchForm>
