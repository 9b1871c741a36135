<script lang="ts">
  import { plugins, type Plugin, type PluginEntry } from '../../api/plugins';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatCount, formatNumber } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Part from '../../ui/Part.svelte';
  import Reviews from '../templates/catalog/Reviews.svelte';
  import InstallDialog from './InstallDialog.svelte';

  let { installed }: { installed: Plugin[] } = $props();
  const list = followPages(plugins.catalog, ['plugin.', 'plugin_entry.', 'catalog_source.']);
  let chosen: PluginEntry | undefined = $state.raw();
  let reviewed: PluginEntry | undefined = $state.raw();

  const earlierOf = (entry: PluginEntry): Plugin | undefined =>
    installed.find(({ manifest }) => manifest.name === entry.manifest.name);

  function verbFor({ manifest: { version }, installed_version }: PluginEntry): string {
    if (!installed_version) return 'Install';
    if (version === installed_version) return 'Reinstall';
    // A pre-release comes before its release, although its text is longer.
    const key = (text: string): string => (text.includes('-') ? text : `${text}~`);
    return key(version).localeCompare(key(installed_version), 'en', { numeric: true }) > 0 ? 'Upgrade' : 'Downgrade';
  }
</script>

<Part title="Catalog" text="The plugins that the catalog’s sources list.">
  {#snippet actions()}
    {#if account.can('template.manage')}<a class="link" href="./admin/catalog">Sources</a>{/if}
  {/snippet}
  <ListTable {list}>
    {#snippet headings()}<th>Plugin</th>{/snippet}
    {#snippet cells(entry: PluginEntry)}
      {@const { manifest, installed_version, rating, reviews } = entry}
      <td class="main note">
        <strong>{manifest.name}</strong>
        <Badge text={manifest.version} />
        {#if installed_version}<Badge text="{installed_version} is installed" tone="good" />{/if}
        <p class="muted small">{manifest.description}</p>
        <button class="link small" onclick={() => (reviewed = entry)}>
          {rating ? `★ ${formatNumber(rating)} of 5 · ${formatCount(reviews, 'review')}` : 'No reviews yet'}
        </button>
      </td>
    {/snippet}
    {#snippet actions(entry: PluginEntry)}
      <Button small label="{verbFor(entry)} {entry.manifest.name}" onclick={() => (chosen = entry)}>
        {verbFor(entry)}
      </Button>
    {/snippet}
    {#snippet empty()}
      <Empty
        icon="layers"
        title="No plugins in the catalog"
        text="Add a source that lists files named `NAME.plugin.toml`."
      />
    {/snippet}
  </ListTable>
</Part>

{#if chosen}
  <InstallDialog
    entry={chosen}
    earlier={earlierOf(chosen)}
    verb={verbFor(chosen)}
    onclose={() => (chosen = undefined)}
  />
{/if}
{#if reviewed}
  <Dialog title={reviewed.manifest.name} wide onclose={() => (reviewed = undefined)}>
    <Reviews path={`plugin-catalog/${reviewed.id}`} moderatedWith="plugin.manage" />
  </Dialog>
{/if}
