<script lang="ts">
  import type { Setting, SettingValue } from '../../api/types';
  import AmountInput from '../../ui/AmountInput.svelte';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import { formatName, type Units } from '../../ui/format';
  import Icon from '../../ui/Icon.svelte';
  import ListInput from '../../ui/ListInput.svelte';
  import { formatValue, UNITS } from './values';

  /** `edit` is undefined while the setting is untouched, and null for its default. */
  let { setting, edit = $bindable() }: { setting: Setting; edit: SettingValue | null | undefined } = $props();
  const fallback: SettingValue = $derived(setting.default as SettingValue);
  const value: SettingValue | undefined = $derived(
    edit === undefined ? (setting.value as SettingValue) : (edit ?? undefined),
  );
  const units: Units | undefined = $derived(UNITS[setting.kind]);
  /** A checkbox and a list of choices show what they take. */
  const hasHint: boolean = $derived(!['flag', 'choice'].includes(setting.kind));
</script>

<fieldset class={{ edited: edit !== undefined }} disabled={setting.is_locked}>
  <div>
    <strong>{setting.title}</strong>
    <p class="muted">
      <CodeSpans text={setting.description} />
      {#if !setting.is_locked && value !== undefined && String(value) !== String(fallback)}
        <button class="link" type="button" onclick={() => (edit = null)}>
          Reset to {formatValue(fallback, setting)}
        </button>
      {/if}
    </p>
    {#if setting.is_locked}
      <p class="row warning small"><Icon name="lock" size={13} />Locked by the server’s flags or its config file.</p>
    {:else if hasHint}
      <p class="muted small">Takes {setting.rule}.</p>
    {/if}
  </div>
  {#if setting.kind === 'list'}
    <ListInput
      label={setting.title}
      wholeLines
      bind:value={() => (value ?? fallback) as string[], (next) => (edit = next)}
    />
  {:else if setting.kind === 'text'}
    <textarea rows="3" aria-label={setting.title} bind:value={() => String(value ?? fallback), (next) => (edit = next)}
    ></textarea>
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
</fieldset>

<style>
  fieldset {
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

  .edited {
    box-shadow: inset 2px 0 var(--accent);
  }

  input {
    justify-self: start;
  }
</style>
