<script lang="ts">
  import { untrack } from 'svelte';
  import { limits, type Profile } from '../../api/limits';
  import { system } from '../../state/system.svelte';
  import AmountInput from '../../ui/AmountInput.svelte';
  import Field from '../../ui/Field.svelte';
  import { BYTES, CORES, HOUR, SECONDS } from '../../ui/format';
  import FormDialog from '../../ui/FormDialog.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import ColleaguesField from '../admin/ColleaguesField.svelte';

  interface Props {
    profile?: Profile;
    nameOf: (id: string) => string;
    onclose: () => void;
  }

  const SIZES = [
    ['CPU', 'cpu', CORES],
    ['Memory', 'memory', BYTES],
    ['Disk', 'disk', BYTES],
  ] as const;

  let { profile, nameOf, onclose }: Props = $props();
  const sizeOf = (key: 'cpu' | 'memory' | 'disk'): number =>
    Number(profile?.[key] ?? system.current?.[`default_${key}`] ?? 0);
  const draft = $state(
    untrack(() => ({
      name: profile?.name ?? '',
      cpu: sizeOf('cpu'),
      memory: sizeOf('memory'),
      disk: sizeOf('disk'),
      max_ttl_seconds: profile?.max_ttl_seconds ?? undefined,
      max_running_machines: profile?.max_running_machines,
      allowed_groups: profile?.allowed_groups ?? [],
    })),
  );

  async function save(): Promise<void> {
    await (profile ? limits.updateProfile(profile.id, draft) : limits.createProfile(draft));
  }
</script>

<FormDialog title={profile ? `Edit ${profile.name}` : 'New profile'} verb="Save" action={save} {onclose}>
  <div class="columns">
    <Field label="Name"><TextInput required disabled={Boolean(profile)} bind:value={draft.name} /></Field>
    {#each SIZES as [label, key, units] (key)}
      <Field {label}><AmountInput {label} {units} required bind:value={draft[key]} /></Field>
    {/each}
    <Field label="Longest lifetime">
      <AmountInput
        label="Longest lifetime"
        units={SECONDS}
        fallback={HOUR}
        placeholder="No limit"
        bind:value={draft.max_ttl_seconds}
      />
    </Field>
    <Field label="Running for each user">
      <input type="number" min="0" placeholder="No limit" bind:value={draft.max_running_machines} />
    </Field>
  </div>
  <ColleaguesField label="Open to" none="Everyone" onlyGroups {nameOf} bind:ids={draft.allowed_groups} />
</FormDialog>
