<!-- @component An open file: an image, or text in an editor. -->
<script lang="ts" module>
  /** Edits that outlive their dialog, as when the browser goes back. By user, machine and path. */
  const unsaved: Record<string, TextDocument | undefined> = {};
</script>

<script lang="ts">
  import { onDestroy, untrack } from 'svelte';
  import type { Files } from '../../api/files';
  import type { FileEntry } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import Button from '../../ui/Button.svelte';
  import { confirm } from '../../ui/confirm.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import { formatBytes } from '../../ui/format';
  import { toasts } from '../../ui/toasts.svelte';
  import { downloadFile } from './actions';
  import { TextDocument } from './document.svelte';
  import ImagePreview, { isImage, isSvg } from './ImagePreview.svelte';
  import { shown } from './paths';
  import TextEditor from './TextEditor.svelte';

  interface Props {
    files: Files;
    entry: FileEntry;
    canWrite: boolean;
    isRunning: boolean;
    onclose: () => void;
  }

  let { files, entry, canWrite, isRunning, onclose }: Props = $props();
  const key: string = untrack(() => [account.user?.id, files.machineId, files.user, entry.path].join(' '));
  const file: TextDocument = untrack(() => unsaved[key] ?? new TextDocument(files, entry));
  const name: string = shown(file.entry.name);
  let asText: boolean = $state(!isImage(name) || file.isDirty);
  let isDiscarded = false;

  onDestroy(() => {
    unsaved[key] = file.isDirty && !isDiscarded ? file : undefined;
    if (unsaved[key])
      toasts.show({ text: `${name} is not saved. Open it again to find your changes.`, tone: 'warning' });
  });

  function close(): void {
    if (!file.isDirty) return onclose();
    const action = async (): Promise<void> => {
      isDiscarded = true;
      onclose();
    };
    confirm({ title: 'Discard your changes?', text: `${name} is not saved.`, verb: 'Discard', action });
  }

  /** Escape would close the dialog before anything could be asked. */
  function onkeydown(event: KeyboardEvent): void {
    if (event.key !== 'Escape' || event.defaultPrevented || document.querySelectorAll(':modal').length > 1) return;
    event.preventDefault();
    close();
  }
</script>

<svelte:window {onkeydown} onbeforeunload={(event) => file.isDirty && event.preventDefault()} />

<Dialog title={shown(file.entry.path)} full onclose={close}>
  {#if asText}
    <TextEditor {file} {canWrite} {isRunning} />
  {:else}
    <ImagePreview {files} {entry} />
    <div class="row">
      <p class="muted small spacer">{formatBytes(entry.size)}</p>
      {#if isSvg(name)}<Button onclick={() => (asText = true)}>Open as text</Button>{/if}
      <Button icon="download" onclick={() => downloadFile(files, entry)}>Download</Button>
    </div>
  {/if}
</Dialog>
