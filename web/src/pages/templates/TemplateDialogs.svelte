<!-- @component The dialog that a button or a menu has opened for a template. -->
<script lang="ts">
  import { onDestroy } from 'svelte';
  import { templates } from '../../api/templates';
  import { router } from '../../state/router.svelte';
  import { asking } from './actions.svelte';
  import InstallDialog from './catalog/InstallDialog.svelte';
  import SettingsDialog from './catalog/SettingsDialog.svelte';
  import NameDialog from './NameDialog.svelte';
  import StartDialog from './StartDialog.svelte';

  const onclose = (): void => (asking.dialog = undefined);
  onDestroy(onclose);
</script>

<!-- Unlike a condition, a list lets an action that outlasts its dialog keep its template. -->
{#each asking.dialog ? [asking.dialog] : [] as dialog (dialog)}
  {@const { template } = dialog}
  {#if dialog.kind === 'start'}
    <StartDialog {template} version={dialog.version} parameters={dialog.parameters} {onclose} />
  {:else if dialog.kind === 'install'}
    <InstallDialog {template} {onclose} />
  {:else if dialog.kind === 'settings'}
    <SettingsDialog {template} {onclose} />
  {:else if dialog.kind === 'clone'}
    <NameDialog
      title="Clone {template.name}"
      verb="Clone"
      text="The copy is yours and private. It starts from the default version."
      name="{template.name}-copy"
      save={async (name) => router.go(`templates/${(await templates.clone(template.id, name)).id}`)}
      {onclose}
    />
  {:else}
    <NameDialog
      title="Rename {template.name}"
      verb="Rename"
      text="Scripts that start it by name will need the new one."
      name={template.name}
      save={(name) => templates.update(template.id, { name })}
      {onclose}
    />
  {/if}
{/each}
