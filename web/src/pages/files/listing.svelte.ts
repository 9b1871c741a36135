import { onMount, untrack } from 'svelte';
import type { Files } from '../../api/files';
import type { FileChange, FileEntry, Folder } from '../../api/types';
import { events } from '../../state/events.svelte';
import { Pages } from '../../state/loaded.svelte';
import { watch } from '../../state/watch';

const PAGE_ITEMS = 200;
/** A folder in which a build runs is read no more often than this. */
const GATHER_MS = 250;
/** Unfinished uploads. No watch tells of them, and the guest clears abandoned ones. */
const UPLOAD_PREFIX = '.berth-upload-';

/** A watch that is refused ends with `unsure`, so that a read finds out why. */
export function watchFolder(files: Files, path: string, onmessage: (change: FileChange) => void): () => void {
  const probe = (): Promise<unknown> => files.list(path, { limit: 1 });
  const onrefused = (): void => onmessage({ type: 'unsure' });
  return watch({ machineId: files.machineId, url: files.url('watch', path), probe, onmessage, onrefused });
}

/** One folder's entries, live for as long as the component that makes it. */
export class Listing extends Pages<FileEntry> {
  /** Absolute, once it has loaded. */
  readonly path: string | undefined = $derived((this.value as Folder | undefined)?.path);

  constructor(files: Files, path: string) {
    super(async (page) => {
      const folder = await files.list(path, { limit: PAGE_ITEMS, ...page });
      return { ...folder, items: folder.items.filter(({ name }) => !name.startsWith(UPLOAD_PREFIX)) };
    });
    void this.restart();
    // What failed while the link was down is read again once that is back.
    onMount(() => events.follow({ reload: () => this.error && this.reload(), apply: () => {} }, true));
    const watched: string | undefined = $derived(this.error ? undefined : this.path);

    $effect(() => {
      const folder = watched;
      if (!folder) return;
      let timer: number | undefined;
      const reload = (): void => {
        timer = undefined;
        this.reload();
      };
      const stop = untrack(() => watchFolder(files, folder, () => (timer ??= window.setTimeout(reload, GATHER_MS))));
      return () => {
        stop();
        clearTimeout(timer);
      };
    });
  }
}
