<script lang="ts">
  import { api } from '../../api';
  import type { CreateEmbedKey, EmbedKey } from '../../api/types';
  import { followTemplates } from '../../state/lists';
  import { system } from '../../state/system.svelte';
  import AmountInput from '../../ui/AmountInput.svelte';
  import ExpiryField from '../../ui/ExpiryField.svelte';
  import Field from '../../ui/Field.svelte';
  import { BYTES, CORES, COUNT, MINUTE, SECONDS, type Units } from '../../ui/format';
  import FormDialog from '../../ui/FormDialog.svelte';
  import ListInput from '../../ui/ListInput.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import ProfileField from '../sandbox/ProfileField.svelte';
  import TemplateSelect from '../templates/TemplateSelect.svelte';

  type Amount = 'cpu' | 'memory' | 'ttl_seconds' | 'max_sandboxes' | 'max_per_address' | 'expires_in_seconds';

  let { oncreated, onclose }: { oncreated: (key: EmbedKey) => void; onclose: () => void } = $props();
  let name: string = $state('');
  let origins: string[] = $state([]);
  const offered = followTemplates(() => ({ can_start: true }));
  let template: string = $state('');
  let image: string = $state('');
  let profile: string = $state('');
  let network: CreateEmbedKey['network'] = $state('none');
  const amounts: Partial<Record<Amount, number>> = $state({});

  async function create(): Promise<void> {
    const sandbox = { image: image.trim() || undefined, profile: profile || undefined, network };
    oncreated(await api.createEmbedKey({ name, origins, template: template || undefined, ...sandbox, ...amounts }));
  }
</script>

{#snippet amount(label: string, key: Amount, units: Units, usual: number)}
  <Field {label}><AmountInput {label} {units} fallback={usual} bind:value={amounts[key]} /></Field>
{/snippet}

<FormDialog title="New embed key" verb="Create" wide action={create} {onclose}>
  <div class="columns">
    <Field label="Name"><TextInput placeholder="What it is for" required bind:value={name} /></Field>
    <ExpiryField bind:value={amounts.expires_in_seconds} />
  </div>
  <Field label="Origins" hint="The sites that may use it, such as https://docs.example.com.">
    <ListInput label="Origins" bind:value={origins} />
  </Field>
  <ProfileField bind:value={profile} />
  <div class="columns">
    <Field label="Template" hint="The size, network and lifetime are the key’s.">
      <TemplateSelect offered={offered.value} none="None" bind:value={template} />
    </Field>
    <Field label="Image">
      <TextInput
        placeholder={template ? 'The template’s' : system.current?.default_image}
        suggestions={system.current?.short_images}
        bind:value={image}
      />
    </Field>
    <Field label="Network">
      <select bind:value={network}>
        <option value="none">None</option>
        <option value="internet">Internet</option>
      </select>
    </Field>
    {@render amount('CPU', 'cpu', CORES, 0.5)}
    {@render amount('Memory', 'memory', BYTES, 256 * 2 ** 20)}
    {@render amount('Sandboxes at once', 'max_sandboxes', COUNT, 10)}
    {@render amount('Sandboxes for one address', 'max_per_address', COUNT, 2)}
    {@render amount('Lifetime of a sandbox', 'ttl_seconds', SECONDS, 15 * MINUTE)}
  </div>
</FormDialog>
