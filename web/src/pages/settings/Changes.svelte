<script lang="ts">
  import type { SettingChange } from '../../api/settings';
  import type { Setting } from '../../api/types';
  import { formatValue } from './values';

  let { changes, registry }: { changes: Record<string, SettingChange>; registry: Setting[] } = $props();
</script>

<dl class="facts">
  {#each Object.entries(changes) as [key, { from, to }] (key)}
    {@const setting = registry.find((setting) => setting.key === key)}
    <dt>{setting?.title ?? key}</dt>
    <dd>{formatValue(from, setting)} → <strong>{formatValue(to, setting)}</strong></dd>
  {/each}
</dl>
