<!-- @component Changes the limits that are set in one place, or only shows them. -->
<script lang="ts">
  import { onMount } from 'svelte';
  import { limits, type Limits, type LimitsPath } from '../../api/limits';
  import { Loaded } from '../../state/loaded.svelte';
  import Button from '../../ui/Button.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import Form from '../../ui/Form.svelte';
  import Loading from '../../ui/Loading.svelte';
  import LimitFields, { FOR_MEMBERS, FOR_ORGANIZATIONS } from './LimitFields.svelte';
  import LimitList from './LimitList.svelte';
  import { canSet, isOrganizationPool } from './places';

  let { title, path, onclose }: { title: string; path: LimitsPath; onclose: () => void } = $props();
  // It is read once, so that no event undoes what was typed.
  const draft = new Loaded<Limits>(() => limits.get(path));

  onMount(() => draft.reload());

  async function save(): Promise<void> {
    if (draft.value) await limits.set(path, draft.value);
    onclose();
  }
</script>

<Dialog {title} wide {onclose}>
  {#if !draft.value}
    <Loading error={draft.error} retry={() => draft.reload()} />
  {:else if canSet(path)}
    <Form verb="Save" action={save}>
      <LimitFields extents={isOrganizationPool(path) ? FOR_ORGANIZATIONS : FOR_MEMBERS} bind:value={draft.value} />
      {#snippet secondary()}<Button onclick={onclose}>Cancel</Button>{/snippet}
    </Form>
  {:else}
    <LimitList value={draft.value} none="No limit is set here." />
  {/if}
</Dialog>
