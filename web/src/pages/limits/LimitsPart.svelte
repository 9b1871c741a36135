<!-- @component The part of a page with the limits that are set in one place. -->
<script lang="ts">
  import { limits, type LimitsPath } from '../../api/limits';
  import { follow } from '../../state/loaded.svelte';
  import Button from '../../ui/Button.svelte';
  import Loading from '../../ui/Loading.svelte';
  import Part from '../../ui/Part.svelte';
  import LimitList from './LimitList.svelte';
  import LimitsDialog from './LimitsDialog.svelte';
  import { canSet } from './places';

  let { title, text, path }: { title: string; text: string; path: LimitsPath } = $props();
  const set = follow(() => limits.get(path), ['limits.']);
  let isEditing: boolean = $state(false);
</script>

<Part {title} {text}>
  {#snippet actions()}
    {#if canSet(path)}<Button onclick={() => (isEditing = true)}>Set limits</Button>{/if}
  {/snippet}
  <div class="card padded">
    {#if set.value}
      <LimitList value={set.value} none="No limit is set here." />
    {:else}
      <Loading error={set.error} retry={() => set.reload()} />
    {/if}
  </div>
</Part>

{#if isEditing}<LimitsDialog {title} {path} onclose={() => (isEditing = false)} />{/if}
