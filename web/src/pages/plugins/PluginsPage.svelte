<script lang="ts">
  import { plugins } from '../../api/plugins';
  import { followPages } from '../../state/loaded.svelte';
  import Button from '../../ui/Button.svelte';
  import Page from '../../ui/Page.svelte';
  import Catalog from './Catalog.svelte';
  import Installed from './Installed.svelte';
  import UploadDialog from './UploadDialog.svelte';

  const installed = followPages(plugins.list, ['plugin.']);
  let isUploading: boolean = $state(false);
</script>

<Page title="Plugins" text="WebAssembly modules that extend the organization. Each can do only what it declares.">
  {#snippet actions()}<Button icon="upload" onclick={() => (isUploading = true)}>Install from files</Button>{/snippet}
  <Installed list={installed} />
  <Catalog installed={installed.rows ?? []} />
</Page>

{#if isUploading}<UploadDialog onclose={() => (isUploading = false)} />{/if}
