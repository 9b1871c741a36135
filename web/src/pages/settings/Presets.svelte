<script lang="ts">
  import { settings, type SettingsPreset } from '../../api/settings';
  import type { Setting } from '../../api/types';
  import { followPages } from '../../state/loaded.svelte';
  import ActionButton from '../../ui/ActionButton.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatParts } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import { formatValue } from './values';

  let { registry, use }: { registry: Setting[]; use?: (preset: SettingsPreset) => Promise<void> } = $props();
  const list = followPages(async () => ({
    items: (await settings.presets()).items.map((preset) => ({ ...preset, id: preset.name })),
  }));
</script>

<ListTable {list}>
  {#snippet headings()}<th>Preset</th>{/snippet}
  {#snippet cells({ title, values }: SettingsPreset)}
    {@const named = registry.filter(({ key }) => key in values)}
    <td class="main note">
      <strong>{title}</strong>
      {#if named.every(({ key, value }) => String(value) === String(values[key]))}<Badge
          text="In force"
          tone="good"
        />{/if}
      <p class="muted small">
        {formatParts(named.map((setting) => `${setting.title}: ${formatValue(values[setting.key], setting)}`))}
      </p>
    </td>
  {/snippet}
  {#snippet actions(preset: SettingsPreset)}
    {#if use}<ActionButton small label="Use {preset.title}" action={() => use(preset)}>Use</ActionButton>{/if}
  {/snippet}
  {#snippet empty()}<Empty icon="sliders" title="No presets" text="Change the values one by one instead." />{/snippet}
</ListTable>
