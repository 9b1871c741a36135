<!-- @component One limit in a form: not set, an amount, or unlimited. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import type { LimitKind } from '../../api/limits';
  import AmountInput from '../../ui/AmountInput.svelte';
  import { HOUR } from '../../ui/format';
  import { UNITS, UNLIMITED } from './kinds';

  type Value = number | string | null | undefined;
  type Mode = 'unset' | 'amount' | typeof UNLIMITED;

  /** These choose the unit of an empty field. */
  const USUAL = { count: 1, cores: 1, bytes: 2 ** 30, seconds: HOUR };

  let { kind, value, onchange }: { kind: LimitKind; value: Value; onchange: (value: Value) => void } = $props();
  let amount: number | undefined = $state(untrack(() => (typeof value === 'number' ? value : undefined)));
  let mode: Mode = $state(untrack(() => (value === UNLIMITED ? UNLIMITED : amount === undefined ? 'unset' : 'amount')));

  function edit(nextMode: Mode, nextAmount: number | undefined): void {
    [mode, amount] = [nextMode, nextAmount];
    onchange({ unset: undefined, amount, unlimited: UNLIMITED }[mode]);
  }
</script>

<div class="limit">
  <div>
    <strong>{kind.title}</strong>
    <p class="muted small">{kind.description}.</p>
  </div>
  <select
    aria-label="Limit on {kind.title}"
    class:unset={mode === 'unset'}
    bind:value={() => mode, (next) => edit(next, amount)}
  >
    <option value="unset">Not set</option>
    <option value="amount">At most</option>
    <option value={UNLIMITED}>Unlimited</option>
  </select>
  {#if mode === 'amount'}
    <AmountInput
      label={kind.title}
      units={UNITS[kind.unit]}
      fallback={USUAL[kind.unit]}
      placeholder=""
      required
      bind:value={() => amount, (next) => edit(mode, next)}
    />
  {/if}
</div>

<style>
  .limit {
    display: grid;
    grid-template-columns: minmax(0, 1fr) 110px 180px;
    align-items: center;
    gap: var(--space-1) var(--space-2);
    padding-block: 6px;
    border-top: var(--border);

    @media (max-width: 640px) {
      grid-template-columns: 116px minmax(0, 1fr);

      > div {
        grid-column: 1 / -1;
      }
    }
  }

  select.unset {
    color: var(--muted);
  }
</style>
