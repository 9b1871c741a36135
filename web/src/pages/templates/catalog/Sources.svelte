<script lang="ts">
  import { catalog, type CatalogSource } from '../../../api/templates';
  import { followPages } from '../../../state/loaded.svelte';
  import Badge from '../../../ui/Badge.svelte';
  import Button from '../../../ui/Button.svelte';
  import CodeSpans from '../../../ui/CodeSpans.svelte';
  import DeleteButton from '../../../ui/DeleteButton.svelte';
  import Empty from '../../../ui/Empty.svelte';
  import { formatParts } from '../../../ui/format';
  import ListTable from '../../../ui/ListTable.svelte';
  import Part from '../../../ui/Part.svelte';
  import TimeCell from '../../../ui/TimeCell.svelte';
  import { showError } from '../../../ui/toasts.svelte';
  import SourceDialog from './SourceDialog.svelte';

  const sources = followPages(catalog.sources, ['catalog_source.']);
  const syncing: Record<string, boolean> = $state({});
  let isAdding: boolean = $state(false);

  async function sync(id: string): Promise<void> {
    if (syncing[id]) return;
    syncing[id] = true;
    await catalog.sync(id).catch(showError);
    syncing[id] = false;
  }
</script>

<Part title="Sources" text="Members see their entries, and start those that you install.">
  {#snippet actions()}<Button icon="plus" onclick={() => (isAdding = true)}>Add a source</Button>{/snippet}
  <ListTable list={sources}>
    {#snippet headings()}<th>Source</th><th class="wide-only">Synced</th>{/snippet}
    {#snippet cells({ name, url, branch, folder, entries, fault, refused, synced_at }: CatalogSource)}
      {@const files = Object.entries(refused)}
      <td class="main note">
        <strong>{name}</strong>
        <a href="templates?view=catalog">
          <Badge text="{entries} {entries === 1 ? 'entry' : 'entries'}" tone="accent" />
        </a>
        {#if files.length}<Badge text="{files.length} refused" tone="warning" />{/if}
        <p class="muted small">{formatParts([url, branch, folder])}</p>
        {#if fault}<p class="warning small">The last sync failed. <CodeSpans text={fault} /></p>{/if}
        {#each files as [file, cause] (file)}
          <p class="small"><code class="warning">{file}</code> <CodeSpans text={cause} /></p>
        {/each}
      </td>
      <TimeCell at={synced_at} />
    {/snippet}
    {#snippet actions({ id, name }: CatalogSource)}
      <Button small label="Sync {name}" busy={syncing[id]} onclick={() => sync(id)}>Sync</Button>
      <DeleteButton
        {name}
        text="Its entries leave the catalog, but for those that are installed."
        action={() => catalog.deleteSource(id)}
      />
    {/snippet}
    {#snippet empty()}
      <Empty
        icon="layers"
        title="No sources yet"
        text="Add a Git repository of TOML files, or an HTTP index of them."
      />
    {/snippet}
  </ListTable>
</Part>

{#if isAdding}<SourceDialog onclose={() => (isAdding = false)} />{/if}
