<script lang="ts">
  import { untrack } from 'svelte';
  import { templates, type Recipe } from '../../api/templates';
  import type { CreateMachine, Image, VolumeMount } from '../../api/types';
  import { followImages, followSnapshots, followTemplates, followVolumes } from '../../state/lists';
  import { follow } from '../../state/loaded.svelte';
  import { createSandbox, openSandbox } from '../../state/machines';
  import { system } from '../../state/system.svelte';
  import Check from '../../ui/Check.svelte';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import RowsField from '../../ui/RowsField.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import ParameterFields, { givenIn, type Values } from '../templates/ParameterFields.svelte';
  import TemplateSelect from '../templates/TemplateSelect.svelte';
  import { changesOf, emptyDraft, presetOf, type Draft } from './draft';
  import DryRun from './DryRun.svelte';
  import NameField from './NameField.svelte';
  import PlacementFields from './PlacementFields.svelte';
  import ProfileField from './ProfileField.svelte';
  import SandboxFields from './SandboxFields.svelte';

  let { snapshot = '', onclose }: { snapshot?: string; onclose: () => void } = $props();
  let draft: Draft = $state({ ...emptyDraft(), snapshot: untrack(() => snapshot) });
  const [images, snapshots, volumes] = [followImages(), followSnapshots(), followVolumes()];
  const imageNames: string[] = $derived([
    ...(system.current?.short_images ?? []),
    ...ready(images.items).map(({ name }) => name),
  ]);
  const offered = followTemplates(() => ({ can_start: true }));
  let template: string = $state('');
  let values: Values = $state({});
  const version = follow(async () => (template ? templates.version(template) : undefined));
  const recipe: Recipe | undefined = $derived(version.error ? undefined : version.value?.resolved);
  /** As text, which stays the same when the recipe is only read again. */
  const preset: string = $derived(JSON.stringify(presetOf(recipe)));
  const request: CreateMachine = $derived({
    ...changesOf({ ...draft, ttl_seconds: draft.ttl_seconds || undefined }, { ...emptyDraft(), ...presetOf(recipe) }),
    ...(template && { template, parameters: givenIn(values, recipe?.parameters ?? []) }),
  });

  $effect(() => void Object.assign(draft, JSON.parse(preset)));

  function choose(id: string): void {
    [template, values] = [id, {}];
  }

  function ready(items: Image[] = []): Image[] {
    return items.filter(({ state }) => state === 'ready').reverse();
  }

  async function create(): Promise<void> {
    // A refusal belongs in this form, so the page changes only after the reply.
    const machine = await createSandbox(request);
    // While it is open, the terminal cannot take the focus.
    onclose();
    openSandbox(Promise.resolve(machine));
  }
</script>

<FormDialog title="Custom sandbox" verb="Create" action={create} {onclose}>
  <NameField bind:value={draft.name} />
  {#if offered.value?.length}
    <Field label="Template" hint={version.error ?? (template ? 'What you fill in below overrides it.' : undefined)}>
      <TemplateSelect offered={offered.value} none="None" bind:value={() => template, choose} />
    </Field>
    <ParameterFields parameters={recipe?.parameters ?? []} bind:values />
  {/if}
  <div class={ready(snapshots.items).length && !draft.snapshot ? 'columns' : 'stack'}>
    {#if ready(snapshots.items).length || draft.snapshot}
      <Field label="Start from">
        <select bind:value={draft.snapshot}>
          <option value="">An image</option>
          <optgroup label="Snapshots">
            {#each ready(snapshots.items) as { id, name } (id)}<option value={id}>{name}</option>{/each}
          </optgroup>
        </select>
      </Field>
    {/if}
    {#if !draft.snapshot}
      <Field label="Image">
        <TextInput
          placeholder={recipe?.snapshot ? 'The template’s files' : (recipe?.image ?? system.current?.default_image)}
          suggestions={imageNames}
          bind:value={draft.image}
        />
      </Field>
    {/if}
  </div>
  <ProfileField bind:value={draft.profile} />
  <SandboxFields {recipe} bind:draft>
    <RowsField
      label="Volumes"
      noun="volume"
      blank={{ name: '', path: '', read_only: false }}
      bind:items={draft.volumes}
    >
      {#snippet row(mount: VolumeMount)}
        <TextInput
          aria-label="Name of the volume"
          placeholder="Name"
          suggestions={volumes.items?.map(({ name }) => name)}
          bind:value={mount.name}
        />
        <TextInput aria-label="Path of the volume" placeholder="/data" bind:value={mount.path} />
        <label class="row small"><input type="checkbox" bind:checked={mount.read_only} />Read-only</label>
      {/snippet}
    </RowsField>
    <Check
      label="Persistent home"
      hint="The home folder is your volume “home”, which outlives the sandbox."
      bind:checked={draft.persistent_home}
    />
    <Check
      label="Read-only root"
      hint="Only /tmp, /dev/shm and volumes can be written."
      bind:checked={draft.read_only_root}
    />
    <Check label="No-exec /tmp" hint="Nothing in /tmp or /dev/shm can be run." bind:checked={draft.no_exec_tmp} />
  </SandboxFields>
  <PlacementFields {request} bind:wish={draft.placement} />
  <DryRun {request} />
</FormDialog>

<style>
  label {
    flex: none;
    gap: var(--space-1);
  }
</style>
