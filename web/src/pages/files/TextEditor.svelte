<script lang="ts">
  import { untrack } from 'svelte';
  import { messageOf } from '../../api/http';
  import Alert from '../../ui/Alert.svelte';
  import Button from '../../ui/Button.svelte';
  import Empty from '../../ui/Empty.svelte';
  import Loading from '../../ui/Loading.svelte';
  import { downloadFile } from './actions';
  import type { TextDocument } from './document.svelte';
  import { watchFolder } from './listing.svelte';
  import { parentOf, shown } from './paths';

  let { file, canWrite, isRunning }: { file: TextDocument; canWrite: boolean; isRunning: boolean } = $props();
  const code: Promise<typeof import('./codemirror')> = import('./codemirror');
  const isWatched: boolean = $derived(isRunning && Boolean(file.loaded));

  untrack(() => file.loaded || void file.load());

  $effect(() => {
    if (isWatched)
      return untrack(() => watchFolder(file.files, parentOf(file.entry.path), (change) => file.notice(change)));
  });

  function mount(parent: HTMLElement, { showEditor }: Awaited<typeof code>): (() => void) | undefined {
    const { loaded } = file;
    const editing = {
      label: shown(file.entry.name),
      readOnly: !canWrite,
      onchange: (text: string) => (file.text = text),
    };
    return loaded && untrack(() => showEditor(parent, { ...loaded, text: file.text }, editing));
  }

  function onkeydown(event: KeyboardEvent): void {
    if (event.key.toLowerCase() !== 's' || !(event.ctrlKey || event.metaKey) || event.altKey) return;
    event.preventDefault();
    if (canWrite && file.isDirty) void file.save();
  }
</script>

<svelte:window {onkeydown} />

{#snippet download()}<Button icon="download" onclick={() => downloadFile(file.files, file.entry)}>
    Download
  </Button>{/snippet}

{#if file.loaded}
  <div class="editor">
    {#if file.error}<Alert>{file.error}</Alert>{/if}
    {#if file.hasConflict}
      <Alert tone="warning">
        <div class="row wrap">
          <p>This file has changed in the machine{file.isDirty ? ', and your changes are not saved' : ''}.</p>
          <Button small onclick={() => file.load()}>Reload</Button>
          {#if canWrite}<Button small onclick={() => file.save(true)}>Overwrite</Button>{/if}
        </div>
      </Alert>
    {/if}
    {#await code}
      <Loading retry={() => {}} />
    {:then module}
      <div class="text" {@attach (parent) => mount(parent, module)}></div>
    {:catch error}
      <Loading error={messageOf(error)} retry={() => location.reload()} />
    {/await}
    <div class="row">
      <p class="muted small spacer" role="status">
        {!canWrite ? 'Read only' : file.isDirty ? 'Not saved' : 'Saved'} · UTF-8{file.loaded.hasBom ? ' with BOM' : ''} ·
        {file.loaded.ending === 'mixed' ? 'mixed line endings' : file.loaded.ending}
      </p>
      {@render download()}
      {#if canWrite}<Button
          look="primary"
          title="Ctrl+S"
          busy={file.isSaving}
          disabled={!file.isDirty}
          onclick={() => file.save()}
        >
          Save
        </Button>{/if}
    </div>
  </div>
{:else if file.error}
  <Empty icon="file" title="This file does not open here" text={file.error}>{@render download()}</Empty>
{:else}
  <Loading retry={() => file.load()} />
{/if}

<style>
  .editor {
    display: flex;
    flex-direction: column;
    gap: var(--space-3);
    height: calc(94dvh - 110px);
  }

  .text {
    flex: 1;
    min-height: 0;
    overflow: hidden;
    border: var(--border);
    border-radius: var(--radius);
    background: var(--canvas);
  }
</style>
