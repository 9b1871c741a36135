<!-- @component One folder, and all that can be done in it. Another folder gets another one of these. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import type { Files } from '../../api/files';
  import type { FileEntry } from '../../api/types';
  import Button from '../../ui/Button.svelte';
  import { download } from '../../ui/download';
  import Empty from '../../ui/Empty.svelte';
  import Menu, { type MenuItem } from '../../ui/Menu.svelte';
  import MoreButton from '../../ui/MoreButton.svelte';
  import Loading from '../../ui/Loading.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import { actionsOnFile, type Task } from './actions';
  import Breadcrumbs from './Breadcrumbs.svelte';
  import { itemsChosen, type Item } from './dropped';
  import DropZone from './DropZone.svelte';
  import FileHistory from './FileHistory.svelte';
  import FileRow from './FileRow.svelte';
  import { Listing } from './listing.svelte';
  import { kindOf, shown } from './paths';
  import SearchResults from './SearchResults.svelte';
  import TaskDialog from './TaskDialog.svelte';
  import { uploads } from './uploads.svelte';

  interface Props {
    files: Files;
    path: string;
    canWrite: boolean;
    go: (path?: string) => void;
    onopen: (entry: FileEntry) => void;
  }

  let { files, path, canWrite, go, onopen }: Props = $props();
  const listing: Listing = untrack(() => new Listing(files, path));
  const folder: string = $derived(listing.path ?? path);
  let search: string = $state('');
  let task: Task | undefined = $state.raw();
  let showHistory: boolean = $state(false);
  /** Counts the changes made here. No watch tells of those among search results. */
  let changes: number = $state(0);
  let chooser: HTMLInputElement;

  const changing: MenuItem[] = [
    { text: 'New file', run: () => (task = { kind: 'file' }) },
    { text: 'New folder', run: () => (task = { kind: 'folder' }) },
    { text: 'Upload a folder', run: () => choose(true) },
  ];
  const reading: MenuItem[] = [
    { text: 'Download this folder', run: () => download(files.url('archive', folder).href) },
    { text: 'Go to a folder', run: () => (task = { kind: 'go' }) },
    { text: 'History', run: () => (showHistory = true) },
  ];

  function choose(isFolder: boolean): void {
    [chooser.webkitdirectory, chooser.value] = [isFolder, ''];
    chooser.click();
  }

  function upload(items: Item[]): void {
    uploads.start(files, folder, items);
  }

  function onchanged(): void {
    changes++;
    listing.reload();
  }
</script>

{#snippet row(entry: FileEntry, name: string)}
  <FileRow
    {entry}
    {name}
    actions={actionsOnFile(files, entry, canWrite, (next) => (task = next), onchanged)}
    onopen={() => (kindOf(entry) === 'folder' ? go(entry.path) : onopen(entry))}
  />
{/snippet}

<DropZone text="Drop to upload into {shown(folder)}" disabled={!canWrite} ondrop={upload}>
  <div class="folder">
    <header>
      <Breadcrumbs path={folder} user={files.user} {go} />
      <div class="row">
        <TextInput type="search" aria-label="Search by name" placeholder="Search by name" bind:value={search} />
        {#if canWrite}<Button look="quiet" icon="upload" label="Upload files" onclick={() => choose(false)} />{/if}
        <Menu label="Folder actions" icon="more" groups={[canWrite ? changing : [], reading]} />
      </div>
      <input
        type="file"
        multiple
        hidden
        bind:this={chooser}
        onchange={() => upload(itemsChosen([...(chooser.files ?? [])]))}
      />
    </header>
    <div class="entries">
      {#if search.trim()}
        {#key changes}<SearchResults {files} {folder} name={search.trim()} {row} />{/key}
      {:else if listing.error}
        <!-- On a host with a file root, the terminal's folder and all above it may be out of reach. -->
        <Empty icon="alert" title="This folder did not open" text={listing.error}>
          <Button onclick={() => listing.reload()}>Try again</Button>
          <Button onclick={() => go()}>Go to the start</Button>
        </Empty>
      {:else if !listing.rows}
        <Loading retry={() => listing.reload()} />
      {:else if listing.rows.length === 0}
        <Empty
          icon="folder"
          title="This folder is empty"
          text={canWrite ? 'Drop files here to upload them.' : 'New files show here.'}
        />
      {:else}
        <ul>
          {#each listing.rows as entry (entry.name)}{@render row(entry, entry.name)}{/each}
        </ul>
        <MoreButton list={listing} />
      {/if}
    </div>
  </div>
</DropZone>

{#if task}<TaskDialog {task} {files} {folder} {go} {onchanged} onclose={() => (task = undefined)} />{/if}
{#if showHistory}<FileHistory machineId={files.machineId} onclose={() => (showHistory = false)} />{/if}

<style>
  .folder {
    display: grid;
    grid-template: auto minmax(0, 1fr) / minmax(0, 1fr);
  }

  header {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: var(--space-1);
    padding: var(--space-1) var(--space-1) var(--space-2) var(--space-2);
    border-bottom: var(--border);

    .row {
      gap: 2px;
    }
  }

  .entries {
    overflow-y: auto;

    :global(ul) {
      padding: var(--space-1);
    }
  }
</style>
