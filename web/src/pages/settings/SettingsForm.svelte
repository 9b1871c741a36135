<!-- @component A form made from the server's registry, so a new setting needs no change here. -->
<script lang="ts">
  import type { SettingEdits } from '../../api/settings';
  import type { Setting } from '../../api/types';
  import ActionButton from '../../ui/ActionButton.svelte';
  import Button from '../../ui/Button.svelte';
  import { formatName } from '../../ui/format';
  import Part from '../../ui/Part.svelte';
  import SettingRow from './SettingRow.svelte';

  interface Props {
    registry: Setting[];
    edits: SettingEdits;
    disabled: boolean;
    test: () => Promise<void>;
    apply: () => Promise<void>;
  }

  let { registry, edits = $bindable(), disabled, test, apply }: Props = $props();
  const categories: string[] = $derived([...new Set(registry.map(({ category }) => category))]);
  const count: number = $derived(Object.keys(edits).length);
</script>

{#each categories as category (category)}
  <Part title={formatName(category)}>
    <fieldset class="card" {disabled}>
      {#each registry.filter((setting) => setting.category === category) as setting (setting.key)}
        <SettingRow {setting} bind:edit={edits[setting.key]} />
      {/each}
    </fieldset>
  </Part>
{/each}
{#if count}
  <section class="card row" aria-label="Edits">
    <strong>{count} edited</strong>
    <Button look="quiet" onclick={() => (edits = {})}>Discard</Button>
    <ActionButton action={test}>Test</ActionButton>
    <ActionButton look="primary" action={apply}>Apply</ActionButton>
  </section>
{/if}

<style>
  section {
    position: sticky;
    bottom: var(--space-4);
    justify-self: center;
    padding: var(--space-2) var(--space-3);
    background: var(--raised);
    box-shadow: var(--shadow);
  }
</style>
