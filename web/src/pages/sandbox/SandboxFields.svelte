<!-- @component What can be chosen for a sandbox both when it is created and later. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import type { Profile } from '../../api/limits';
  import type { Recipe } from '../../api/templates';
  import type { Machine } from '../../api/types';
  import { followSecrets } from '../../state/lists';
  import { profiles } from '../../state/profiles';
  import { system } from '../../state/system.svelte';
  import AmountInput from '../../ui/AmountInput.svelte';
  import ChoicesField from '../../ui/ChoicesField.svelte';
  import Field from '../../ui/Field.svelte';
  import { BYTES, CORES, COUNT, HOUR, MINUTE, SECONDS, type Units } from '../../ui/format';
  import ListInput from '../../ui/ListInput.svelte';
  import AccessFields from './AccessFields.svelte';
  import DesktopFields from './DesktopFields.svelte';
  import type { Draft } from './draft';
  import PairsField from './PairsField.svelte';

  interface Props {
    draft: Draft;
    /** The machine that is being changed. */
    machine?: Machine;
    /** Of the template that a new one is made from. */
    recipe?: Recipe;
    /** Further fields under “More”. */
    children?: Snippet;
  }

  let { draft = $bindable(), machine, recipe, children }: Props = $props();
  const secrets = followSecrets();
  const secretNames: string[] = $derived(secrets.items?.map(({ name }) => name) ?? []);
  const profile: Profile | undefined = $derived(profiles.value?.items.find(({ id }) => id === draft.profile));
  const lifetime: number | undefined = $derived(recipe?.ttl_seconds || profile?.max_ttl_seconds || undefined);
</script>

{#snippet resource(label: string, key: 'cpu' | 'memory' | 'disk', units: Units)}
  {@const fallback = (machine ?? profile)?.[key] ?? recipe?.[key] ?? system.current?.[`default_${key}`]}
  <Field {label}>
    <AmountInput {label} {units} fallback={fallback ? Number(fallback) : undefined} bind:value={draft[key]} />
  </Field>
{/snippet}

<div class="columns">
  {@render resource('CPU', 'cpu', CORES)}
  {@render resource('Memory', 'memory', BYTES)}
  {@render resource('Disk', 'disk', BYTES)}
  <Field label="Network">
    <select bind:value={draft.network}>
      <option value="internet">Internet</option>
      <option value="none">None</option>
      <option value="list">Allow-list</option>
    </select>
  </Field>
</div>
{#if draft.network === 'list'}
  <Field label="Allowed names and ranges" hint="Such as pypi.org, *.github.com or 192.0.2.0/24.">
    <ListInput label="Allowed names and ranges" bind:value={draft.allowed} />
  </Field>
{/if}
<div class="columns">
  <Field label="Lifetime" hint={machine ? 'From now on. 0 is no limit.' : 'Then it is deleted.'}>
    <AmountInput
      label="Lifetime"
      units={SECONDS}
      fallback={lifetime ?? HOUR}
      placeholder={machine?.expires_at ? 'As it is' : lifetime ? undefined : 'No limit'}
      bind:value={draft.ttl_seconds}
    />
  </Field>
  <Field label="Sleep when idle for" hint="Using it wakes it. 0 is never.">
    <AmountInput
      label="Sleep"
      units={SECONDS}
      fallback={recipe?.sleep_after_seconds ?? MINUTE}
      placeholder={machine ? 'As it is' : recipe?.sleep_after_seconds == null ? 'Default' : undefined}
      bind:value={draft.sleep_after_seconds}
    />
  </Field>
</div>

<details>
  <summary class="muted">More</summary>
  <div class="stack">
    <Field label="Processes" hint="Threads count too.">
      <AmountInput
        label="Processes"
        units={COUNT}
        fallback={machine?.processes}
        placeholder={machine ? undefined : 'Default'}
        bind:value={draft.processes}
      />
    </Field>
    {#if system.current?.gpus.length}
      <ChoicesField
        label="GPUs"
        hint={machine ? 'A change applies from its next start.' : 'Sandboxes may share a GPU.'}
        options={system.current.gpus}
        bind:chosen={draft.gpus}
      />
    {/if}
    <PairsField label="Labels" noun="label" bind:pairs={draft.labels} />
    <PairsField label="Variables" noun="variable" bind:pairs={draft.env} />
    <ChoicesField
      label="Secrets"
      hint={secretNames.length
        ? 'Each becomes a variable in programs started afterwards.'
        : 'Store some under Secrets in the account menu.'}
      options={secretNames}
      bind:chosen={draft.secrets}
    />
    <DesktopFields bind:desktop={draft.desktop} />
    <AccessFields bind:draft />
    {@render children?.()}
  </div>
</details>
