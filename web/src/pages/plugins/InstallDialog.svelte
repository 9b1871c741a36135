<!-- @component Installs the very module that it shows: the server refuses any other hash. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import { plugins, type Plugin, type PluginEntry, type PluginManifest } from '../../api/plugins';
  import Alert from '../../ui/Alert.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import ParameterFields, { givenIn, type Values } from '../templates/ParameterFields.svelte';
  import ManifestFacts from './ManifestFacts.svelte';

  interface Props {
    entry: PluginEntry;
    /** The one that it replaces. */
    earlier?: Plugin;
    verb: string;
    onclose: () => void;
  }

  let { entry, earlier, verb, onclose }: Props = $props();
  const { name, sha256, settings: parameters = [] } = $derived(entry.manifest);
  let values: Values = $state(untrack(() => ({ ...earlier?.settings })));

  const claimsOf = ({ permissions = [], events = [] }: PluginManifest): string[] => [...permissions, ...events];
  const added: string[] = $derived(
    claimsOf(entry.manifest).filter((claim) => earlier && !claimsOf(earlier.manifest).includes(claim)),
  );

  async function install(): Promise<void> {
    await plugins.install({ entry: entry.id, sha256, settings: givenIn(values, parameters) });
  }
</script>

<FormDialog title="{verb} {name}" {verb} wide action={install} {onclose}>
  <ManifestFacts manifest={entry.manifest} />
  {#if added.length}<Alert tone="warning">It asks for more than the installed one: {added.join(', ')}.</Alert>{/if}
  {#if earlier}<p class="muted">It replaces {earlier.manifest.version}, whose store and settings stay.</p>{/if}
  <ParameterFields {parameters} bind:values />
</FormDialog>
