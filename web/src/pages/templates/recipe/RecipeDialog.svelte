<!-- @component The form for a new template, a new version or a draft. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import { templates, type NamedPort, type Template, type TemplateVersion } from '../../../api/templates';
  import { router } from '../../../state/router.svelte';
  import FormDialog from '../../../ui/FormDialog.svelte';
  import RowsField from '../../../ui/RowsField.svelte';
  import DesktopFields from '../../sandbox/DesktopFields.svelte';
  import PairsField from '../../sandbox/PairsField.svelte';
  import AboutFields from './AboutFields.svelte';
  import BaseFields from './BaseFields.svelte';
  import { draftOf, recipeOf, type RecipeDraft } from './draft';
  import ParameterRows from './ParameterRows.svelte';
  import SetupRows from './SetupRows.svelte';
  import SizeFields from './SizeFields.svelte';
  import TestRows from './TestRows.svelte';

  interface Props {
    template?: Template;
    /** The version of it that fills the form. */
    base?: TemplateVersion;
    /** That version is a draft, which is changed. */
    replaces?: boolean;
    onclose: () => void;
  }

  let { template, base, replaces = false, onclose }: Props = $props();
  let draft: RecipeDraft = $state(
    untrack(() =>
      draftOf({ ...base?.recipe, name: template?.name ?? '', ...(!replaces && { version: null, notes: null }) }),
    ),
  );
  const unchanged: string = untrack(() => JSON.stringify(draft));
  const title: string = $derived(
    replaces ? `Edit version ${base?.version}` : template ? `New version of ${template.name}` : 'New template',
  );

  async function save(): Promise<void> {
    const recipe = recipeOf(draft);
    if (!template) router.go(`templates/${(await templates.create(recipe)).id}`);
    else if (base && replaces) await templates.replaceDraft(template.id, base.version, recipe);
    else await templates.addVersion(template.id, recipe);
  }

  /** A stray key must not throw a long form away. Cancel still does. */
  function onkeydown(event: KeyboardEvent): void {
    if (event.key === 'Escape' && JSON.stringify(draft) !== unchanged) event.preventDefault();
  }
</script>

<svelte:window {onkeydown} />

<FormDialog {title} verb={template ? 'Save draft' : 'Create'} wide action={save} {onclose}>
  <AboutFields isNew={!template} {replaces} bind:draft />
  <BaseFields id={template?.id} bind:draft />
  <SetupRows bind:draft />
  <ParameterRows bind:parameters={draft.parameters} />
  <PairsField label="Variables" noun="variable" bind:pairs={draft.env} />
  <RowsField label="Ports" noun="port" blank={{} as NamedPort} bind:items={draft.ports}>
    {#snippet row(port: NamedPort)}
      <input aria-label="Name of the port" placeholder="Name" bind:value={port.name} />
      <input
        type="number"
        min="1"
        max="65535"
        required
        aria-label="Number of the port"
        placeholder="8080"
        bind:value={port.port}
      />
    {/snippet}
  </RowsField>
  <TestRows bind:tests={draft.tests} />
  <DesktopFields bind:desktop={draft.desktop} />
  <SizeFields bind:draft />
</FormDialog>
