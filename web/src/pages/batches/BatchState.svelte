<!-- @component The state of a batch, or of one of its items. -->
<script lang="ts">
  import type { Batch } from '../../api/batches';
  import Dot from '../../ui/Dot.svelte';
  import Spinner from '../../ui/Spinner.svelte';
  import { STATES } from './actions';

  let { state }: { state: Batch['state'] } = $props();
</script>

<span class="row">
  {#if state === 'running'}<Spinner size={9} />{:else}<Dot tone={STATES[state].tone} />{/if}{STATES[state].text}
</span>
