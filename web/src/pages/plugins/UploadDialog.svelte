<script lang="ts">
  import { messageOf } from '../../api/http';
  import { plugins } from '../../api/plugins';
  import Alert from '../../ui/Alert.svelte';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import { recordOf, type Pair } from '../sandbox/draft';
  import PairsField from '../sandbox/PairsField.svelte';
  import { readManifest, readModule } from './files';

  let { onclose }: { onclose: () => void } = $props();
  let manifestFile: File | undefined = $state.raw();
  let moduleFile: File | undefined = $state.raw();
  let pairs: Pair[] = $state([]);
  const manifest: Promise<string> | undefined = $derived(manifestFile && readManifest(manifestFile));

  async function install(): Promise<void> {
    if (!moduleFile) return;
    await plugins.install({
      manifest: await manifest,
      module: await readModule(moduleFile),
      settings: recordOf(pairs),
    });
  }
</script>

<FormDialog title="Install from files" verb="Install" wide action={install} {onclose}>
  <div class="columns">
    <Field label="Manifest" hint="NAME.plugin.toml. One of the same name is replaced.">
      <input
        type="file"
        accept=".toml"
        required
        onchange={({ currentTarget }) => (manifestFile = currentTarget.files?.[0])}
      />
    </Field>
    <Field label="Module" hint="A .wasm of up to 2 MiB, with the manifest’s hash.">
      <input
        type="file"
        accept=".wasm"
        required
        onchange={({ currentTarget }) => (moduleFile = currentTarget.files?.[0])}
      />
    </Field>
  </div>
  {#if manifest}
    {#await manifest then text}
      <p class="muted">It gets the permissions and the events that it names here.</p>
      <pre class="output">{text}</pre>
      <PairsField label="Settings that have no default" noun="setting" bind:pairs />
    {:catch error}
      <Alert>{messageOf(error)}</Alert>
    {/await}
  {/if}
</FormDialog>
