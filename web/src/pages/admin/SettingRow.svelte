<script lang="ts">
  import type { Setting, SettingKind } from '../../api/types';
  import AmountInput from '../../ui/AmountInput.svelte';
  import { BYTES, CORES, COUNT, formatAmount, SECONDS, type Units } from '../../ui/format';

  const UNITS: Record<SettingKind, Units> = { number: COUNT, seconds: SECONDS, cpu: CORES, memory: BYTES };

  /** `edit` is undefined while the setting is untouched, and null for its default. */
  let { setting, edit = $bindable() }: { setting: Setting; edit: number | null | undefined } = $props();
  const units: Units = $derived(UNITS[setting.kind]);
  const fallback: number = $derived(Number(setting.default));
  const value: number | undefined = $derived(edit === undefined ? Number(setting.value) : (edit ?? undefined));
</script>

<div class="setting">
  <div>
    <strong>{setting.title}</strong>
    <p class="muted">
      {setting.description}
      {#if value !== undefined && value !== fallback}
        <button type="button" onclick={() => (edit = null)}>Reset to {formatAmount(fallback, units)}</button>
      {/if}
    </p>
  </div>
  <AmountInput label={setting.title} {units} {fallback} bind:value={() => value, (next) => (edit = next ?? null)} />
</div>

<style>
  .setting {
    display: grid;
    grid-template-columns: 1fr 200px;
    align-items: center;
    gap: var(--space-2) var(--space-5);
    padding: var(--space-3) var(--space-4);

    &:not(:first-child) {
      border-top: var(--border);
    }

    @media (max-width: 640px) {
      grid-template-columns: 1fr;
    }
  }

  button {
    color: var(--accent);
  }
</style>
