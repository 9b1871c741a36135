import type { Files } from '../../api/files';
import type { FileEntry } from '../../api/types';
import { confirm } from '../../ui/confirm.svelte';
import { download } from '../../ui/download';
import type { MenuItem } from '../../ui/Menu.svelte';
import { kindOf, shown } from './paths';

/** What `TaskDialog` asks a name, a path or a mode for. */
export type Task =
  { kind: 'file' | 'folder' | 'go'; entry?: undefined } | { kind: 'move' | 'copy' | 'mode'; entry: FileEntry };

export function downloadFile(files: Files, entry: FileEntry): void {
  download(files.url(kindOf(entry) === 'folder' ? 'archive' : 'content', entry.path).href);
}

function confirmDelete(files: Files, { name, path, type }: FileEntry, ondeleted: () => void): void {
  confirm({
    title: `Delete ${shown(name)}?`,
    text: `${type === 'folder' ? 'All that it holds is deleted too. ' : ''}This cannot be undone.`,
    verb: 'Delete',
    action: () => files.delete(path, type === 'folder').then(ondeleted),
  });
}

export function actionsOnFile(
  files: Files,
  entry: FileEntry,
  canWrite: boolean,
  ask: (task: Task) => void,
  ondeleted: () => void,
): MenuItem[][] {
  const reading = ['file', 'folder'].includes(kindOf(entry))
    ? [{ text: 'Download', run: () => downloadFile(files, entry) }]
    : [];
  if (!canWrite) return [reading];
  return [
    reading,
    [
      { text: 'Rename or move', run: () => ask({ kind: 'move', entry }) },
      { text: 'Copy', run: () => ask({ kind: 'copy', entry }) },
      { text: 'Change mode', run: () => ask({ kind: 'mode', entry }) },
    ],
    [{ text: 'Delete', danger: true, run: () => confirmDelete(files, entry, ondeleted) }],
  ];
}
