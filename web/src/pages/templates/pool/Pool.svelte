<script lang="ts">
  import { hasCode } from '../../../api/http';
  import { templates, type WarmPool } from '../../../api/templates';
  import { follow } from '../../../state/loaded.svelte';
  import { followHints } from '../../../state/hints';
  import Alert from '../../../ui/Alert.svelte';
  import Button from '../../../ui/Button.svelte';
  import CodeSpans from '../../../ui/CodeSpans.svelte';
  import DeleteButton from '../../../ui/DeleteButton.svelte';
  import Empty from '../../../ui/Empty.svelte';
  import Field from '../../../ui/Field.svelte';
  import { formatAmount, SECONDS } from '../../../ui/format';
  import FormDialog from '../../../ui/FormDialog.svelte';
  import Loading from '../../../ui/Loading.svelte';
  import Meter from '../../../ui/Meter.svelte';
  import Part from '../../../ui/Part.svelte';
  import Time from '../../../ui/Time.svelte';
  import PoolDialog from './PoolDialog.svelte';
  import { newRules, SCALES, type Rules } from './rules';

  let { id }: { id: string } = $props();
  const loaded = follow(load, ['warm_pool.']);
  const pool: WarmPool | null | undefined = $derived(loaded.error ? undefined : loaded.value);
  const hasPool: boolean = $derived(Boolean(pool));
  const rules: Rules = $derived({ ...newRules(), ...pool?.rules });
  let dialog: 'rules' | 'scale' | undefined = $state();
  let size: number | null = $state(null);
  const onclose = (): void => (dialog = undefined);

  /** Null if there is none. */
  function load(): Promise<WarmPool | null> {
    return templates.pool(id).catch((error: unknown) => (hasCode(error, 'not_found') ? null : Promise.reject(error)));
  }

  async function scale(): Promise<void> {
    await templates.scalePool(id, size ?? undefined);
  }

  // A sandbox that becomes ready has no event.
  $effect(() => (hasPool ? followHints([id], () => loaded.reload()) : undefined));
</script>

{#if pool}
  <Part title="Warm pool" text="Sandboxes that have started, and that nobody has used.">
    {#snippet actions()}
      <Button onclick={() => (dialog = 'scale')}>Scale now</Button>
      <Button onclick={() => (dialog = 'rules')}>Rules</Button>
      <DeleteButton
        name="the warm pool"
        text="The sandboxes that wait in it are deleted. Those in use stay."
        action={() => templates.deletePool(id)}
      />
    {/snippet}
    {#if pool.fault}<Alert><CodeSpans text={pool.fault} /></Alert>{/if}
    <div class="card padded tiles">
      <Meter label="Ready" used={pool.ready} most={pool.size}>{pool.starting} starting</Meter>
      <dl class="facts">
        <dt>Size</dt>
        <dd>{rules.min} to {rules.max ?? rules.min}</dd>
        <dt>Scales by</dt>
        <dd>{SCALES[rules.scale_by].title}</dd>
      </dl>
      <dl class="facts">
        <dt>Steps</dt>
        <dd>{rules.step_up} up, {rules.step_down} down</dd>
        <dt>Cool-down</dt>
        <dd>{formatAmount(rules.cool_down_seconds, SECONDS)}</dd>
      </dl>
    </div>
  </Part>
  <Part title="History" text="The latest changes of its size.">
    <div class="card">
      {#if pool.history.length}
        <table>
          <thead><tr><th>Size</th><th>Reason</th><th>Time</th></tr></thead>
          <tbody>
            {#each pool.history as { time, from, to, reason }, index (index)}
              <tr>
                <td>{from} → {to}</td><td class="main note">{reason}</td><td class="muted"><Time at={time} /></td>
              </tr>
            {/each}
          </tbody>
        </table>
      {:else}
        <p class="muted padded">Its size has not changed yet.</p>
      {/if}
    </div>
  </Part>
{:else if pool === null}
  <div class="card">
    <Empty
      icon="layers"
      title="No warm pool"
      text="A pool keeps sandboxes started ahead, so that nobody waits for one."
    >
      <Button look="primary" onclick={() => (dialog = 'rules')}>Add a warm pool</Button>
    </Empty>
  </div>
{:else}
  <Loading error={loaded.error} retry={() => loaded.reload()} />
{/if}

{#if dialog === 'rules'}
  <PoolDialog {id} current={rules} {onclose} />
{:else if dialog === 'scale'}
  <FormDialog title="Scale the pool now" verb="Scale" action={scale} {onclose}>
    <Field label="Size" hint="If empty, the rules are applied now, whatever the cool-down.">
      <input type="number" min={rules.min} max={rules.max ?? rules.min} bind:value={size} />
    </Field>
  </FormDialog>
{/if}
