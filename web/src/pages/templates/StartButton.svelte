<!-- @component Starts a template, or installs an entry of the catalog, if the user may. -->
<script lang="ts">
  import type { Template } from '../../api/templates';
  import { account } from '../../state/account.svelte';
  import Button, { type Look } from '../../ui/Button.svelte';
  import { asking, start } from './actions.svelte';
  import { canStart } from './names';

  let { template, ...style }: { template: Template; look?: Look; small?: boolean } = $props();
  const install = (): void => void (asking.dialog = { kind: 'install', template });
</script>

{#if canStart(template)}
  <Button icon="play" label="Start {template.title}" {...style} onclick={() => start(template)}>Start</Button>
{:else if template.kind === 'catalog' && account.can('template.manage')}
  <Button icon="download" label="Install {template.title}" {...style} onclick={install}>Install</Button>
{/if}
