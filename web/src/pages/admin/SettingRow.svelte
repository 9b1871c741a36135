<script lang="ts">
  import type { Setting, SettingKind, SettingValue } from '../../api/types';
  import AmountInput from '../../ui/AmountInput.svelte';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import { BYTES, CORES, COUNT, formatAmount, formatName, SECONDS, type Units } from '../../ui/format';
  import ListInput from '../../ui/ListInput.svelte';

  const UNITS: Partial<Record<SettingKind, Units>> = {
    number: COUNT,
    seconds: SECONDS,
    cpu: CORES,
    memory: BYTES,
  };

  /** `edit` is undefined while the setting is untouched, and null for its default. */
  let { setting, edit = $bindable() }: { setting: Setting; edit: SettingValue | null | undefined } = $props();
  const fallback: SettingValue = $derived(setting.default as SettingValue);
  const value: SettingValue | undefined = $derived(
    edit === undefined ? (setting.value as SettingValue) : (edit ?? undefined),
  );
  const units: Units | undefined = $derived(UNITS[setting.kind]);
  const fallbackText: string = $derived.by(() => {
    if (setting.kind === 'list') return String(fallback) || 'empty';
    if (setting.kind === 'flag') return fallback ? 'on' : 'off';
    if (!units) return formatName(String(fallback)).toLowerCase();
    return fallback === 0 ? '0' : formatAmount(Number(fallback), units);
  });
</script>

<div class="setting">
  <div>
    <strong>{setting.title}</strong>
    <p class="muted">
      <CodeSpans text={setting.description} />
      {#if value !== undefined && String(value) !== String(fallback)}
        <button class="link" type="button" onclick={() => (edit = null)}>Reset to {fallbackText}</button>
      {/if}
    </p>
  </div>
  {#if setting.kind === 'list'}
    <ListInput
      label={setting.title}
      wholeLines
      bind:value={() => (value ?? fallback) as string[], (next) => (edit = next)}
    />
  {:else if setting.kind === 'flag'}
    <input
      type="checkbox"
      aria-label={setting.title}
      bind:checked={() => Boolean(value ?? fallback), (next) => (edit = next)}
    />
  {:else if setting.kind === 'choice'}
    <select aria-label={setting.title} bind:value={() => value ?? fallback, (next) => (edit = next)}>
      {#each setting.choices as choice (choice)}<option value={choice}>{formatName(choice)}</option>{/each}
    </select>
  {:else if units}
    <AmountInput
      label={setting.title}
      {units}
      fallback={Number(fallback)}
      bind:value={() => value as number | undefined, (next) => (edit = next ?? null)}
    />
  {/if}
</div>

<style>
  .setting {
    display: grid;
    grid-template-columns: 1fr 240px;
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

  input {
    justify-self: start;
  }
</style>
