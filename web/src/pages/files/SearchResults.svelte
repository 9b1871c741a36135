<script lang="ts">
  import type { Snippet } from 'svelte';
  import type { Files } from '../../api/files';
  import type { FileEntry, FoundFiles } from '../../api/types';
  import { Loaded } from '../../state/loaded.svelte';
  import Empty from '../../ui/Empty.svelte';
  import Loading from '../../ui/Loading.svelte';
  import { join } from './paths';

  const TYPING_MS = 250;

  let { files, folder, name, row }: { files: Files; folder: string; name: string; row: Snippet<[FileEntry, string]> } =
    $props();
  const found = new Loaded<FoundFiles>(() => files.search(folder, name));

  $effect(() => {
    void name;
    const timer = setTimeout(() => found.restart(), TYPING_MS);
    return () => clearTimeout(timer);
  });
</script>

{#if found.error || !found.value}
  <Loading error={found.error} retry={() => found.reload()} />
{:else}
  {#if found.value.items.length}
    <ul>
      {#each found.value.items as entry (entry.path)}{@render row(
          entry,
          entry.path.replace(join(folder, ''), ''),
        )}{/each}
    </ul>
  {:else}
    <Empty icon="search" title="Nothing found" text="Try part of a name, or a whole one with `*` and `?`." />
  {/if}
  {#if !found.value.is_complete}<p class="muted small padded">There may be more. Narrow the name or the folder.</p>{/if}
{/if}
