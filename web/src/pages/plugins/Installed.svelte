<script lang="ts">
  import { plugins, type Plugin } from '../../api/plugins';
  import type { Rows } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import { confirm } from '../../ui/confirm.svelte';
  import Empty from '../../ui/Empty.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Menu, { type MenuItem } from '../../ui/Menu.svelte';
  import Part from '../../ui/Part.svelte';
  import { showError } from '../../ui/toasts.svelte';
  import DetailsDialog from './DetailsDialog.svelte';
  import SettingsDialog from './SettingsDialog.svelte';

  let { list }: { list: Rows<Plugin> } = $props();
  let edited: Plugin | undefined = $state.raw();
  let openedId: string | undefined = $state();
  const opened: Plugin | undefined = $derived(list.rows?.find(({ id }) => id === openedId));

  function actionsOn(plugin: Plugin): MenuItem[][] {
    const { id, manifest, is_enabled } = plugin;
    const removal = { title: `Remove ${manifest.name}?`, text: 'Its settings and its store go too.', verb: 'Remove' };
    function open(): void {
      openedId = id;
      // A call that succeeds changes the log and the store without an event.
      list.reload();
    }
    return [
      [
        { text: 'Details', run: open },
        { text: 'Settings', run: () => (edited = plugin) },
        {
          text: is_enabled ? 'Switch off' : 'Switch on',
          run: () => plugins.update(id, { is_enabled: !is_enabled }).catch(showError),
        },
      ],
      [{ text: 'Remove', danger: true, run: () => confirm({ ...removal, action: () => plugins.remove(id) }) }],
    ];
  }
</script>

<Part title="Installed">
  <ListTable {list}>
    {#snippet headings()}<th>Plugin</th><th>State</th>{/snippet}
    {#snippet cells({ manifest, is_enabled, is_required, fault }: Plugin)}
      <td class="main note">
        <strong>{manifest.name}</strong>
        <Badge text={manifest.version} />
        {#if is_required}<Badge text="Required" tone="accent" />{/if}
        <p class="muted small">{manifest.description}</p>
        <p class="muted small">Permissions: {manifest.permissions?.join(', ') || 'none'}</p>
        {#if fault}<p class="warning small">Its latest call failed. <CodeSpans text={fault} /></p>{/if}
      </td>
      <td>
        {#if !is_enabled}<Badge text="Off" />{:else if fault}<Badge text="Failing" tone="danger" />{:else}<Badge
            text="On"
            tone="good"
          />{/if}
      </td>
    {/snippet}
    {#snippet actions(plugin: Plugin)}
      <Menu label="Actions on {plugin.manifest.name}" icon="more" groups={actionsOn(plugin)} />
    {/snippet}
    {#snippet empty()}
      <Empty icon="box" title="No plugins yet" text="Install one from the catalog below, or from its two files." />
    {/snippet}
  </ListTable>
</Part>

{#if edited}<SettingsDialog plugin={edited} onclose={() => (edited = undefined)} />{/if}
{#if opened}<DetailsDialog plugin={opened} onclose={() => (openedId = undefined)} />{/if}
