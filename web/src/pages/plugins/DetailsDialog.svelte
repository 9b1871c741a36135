<script lang="ts">
  import type { Plugin } from '../../api/plugins';
  import Alert from '../../ui/Alert.svelte';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import Part from '../../ui/Part.svelte';
  import ManifestFacts from './ManifestFacts.svelte';

  let { plugin, onclose }: { plugin: Plugin; onclose: () => void } = $props();
  const stored: [string, unknown][] = $derived(Object.entries(plugin.store));
</script>

<Dialog title={plugin.manifest.name} wide {onclose}>
  {#if plugin.fault}<Alert tone="warning">Its latest call failed. <CodeSpans text={plugin.fault} /></Alert>{/if}
  <ManifestFacts manifest={plugin.manifest} />
  <Part title="Log" text={plugin.log ? undefined : 'It has written nothing to standard error.'}>
    {#if plugin.log}<pre class="output">{plugin.log}</pre>{/if}
  </Part>
  <Part title="Store" text={stored.length ? undefined : 'It keeps nothing.'}>
    {#if stored.length}
      <dl class="facts">
        {#each stored as [key, value] (key)}<dt>{key}</dt>
          <dd><code>{JSON.stringify(value)}</code></dd>{/each}
      </dl>
    {/if}
  </Part>
</Dialog>
