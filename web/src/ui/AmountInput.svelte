<!-- @component A number with a unit. The value is in the smallest unit: cores, bytes or seconds. -->
<script lang="ts">
  import { bestUnit, inUnit, type Unit, type Units } from './format';

  interface Entry {
    typed: number | null;
    unit: Unit;
  }

  interface Props {
    value: number | undefined;
    units: Units;
    label: string;
    /** What applies when the field is empty. */
    fallback?: number;
    placeholder?: string;
    required?: boolean;
  }

  let { value = $bindable(), units, label, fallback, placeholder, required }: Props = $props();
  /** The last edit, which is shown as it was typed for as long as the value is its result. */
  let edited: (Entry & { value: number | undefined }) | undefined = $state.raw();
  const { typed, unit }: Entry = $derived.by(() => {
    if (edited && edited.value === value) return edited;
    const unit = bestUnit(value ?? fallback ?? 0, units);
    return { typed: value === undefined ? null : inUnit(value, unit), unit };
  });

  function edit(typed: number | null, unit: Unit): void {
    const amount = typed === null ? undefined : unit.factor === 1 ? typed : Math.round(typed * unit.factor);
    edited = { typed, unit, value: amount };
    value = amount;
  }
</script>

<span class="row">
  <input
    type="number"
    min="0"
    step="any"
    {required}
    aria-label={label}
    placeholder={placeholder ?? (fallback === undefined ? '' : String(inUnit(fallback, unit)))}
    bind:value={() => typed, (next) => edit(next, unit)}
  />
  {#if units.length > 1}
    <select aria-label="Unit of {label}" bind:value={() => unit, (next) => edit(typed, next)}>
      {#each units as option (option)}<option value={option}>{option.name}</option>{/each}
    </select>
  {:else if unit.name}
    <span class="muted">{unit.name}</span>
  {/if}
</span>

<style>
  /* Its arrows would take the room of two digits. */
  input {
    appearance: textfield;

    &::-webkit-inner-spin-button {
      display: none;
    }
  }

  select,
  .muted {
    flex: none;
    width: 94px;
  }
</style>
