<!-- @component What a plugin may do and see, and which module it is. -->
<script lang="ts">
  import type { PluginManifest, PluginPermission } from '../../api/plugins';

  const PERMISSIONS: Record<PluginPermission, string> = {
    veto: 'See each request for a sandbox, and refuse it',
    amend: 'See each request for a sandbox, and change its labels, variables, size, network and times',
    routes: 'Answer members’ requests',
    store: 'Keep up to 64 KiB',
    notify: 'Send notifications to members',
  };

  let { manifest }: { manifest: PluginManifest } = $props();
</script>

{#if manifest.description}<p class="prose">{manifest.description}</p>{/if}
<dl class="facts">
  <dt>Version</dt>
  <dd>{manifest.version}</dd>
  <dt>Permissions</dt>
  {#each manifest.permissions ?? [] as permission (permission)}<dd>{PERMISSIONS[permission]}</dd>{:else}<dd>
      None
    </dd>{/each}
  <dt>Events</dt>
  <dd>{manifest.events?.length ? `${manifest.events.join(', ')}, of the whole organization` : 'None'}</dd>
  <dt>SHA-256</dt>
  <dd><code>{manifest.sha256}</code></dd>
</dl>
