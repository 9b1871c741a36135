import { untrack } from 'svelte';
import { api } from '../../api';
import { Files } from '../../api/files';
import type { Terminal } from '../../api/types';
import type { Workspace } from '../machine/workspace.svelte';
import type { Item } from './dropped';
import { uploads } from './uploads.svelte';

export const STARTING_FOLDER = '.';
/** A command's end and the next prompt come together. */
const GATHER_MS = 40;

async function folderOf(terminalId: string): Promise<string> {
  return (await api.screen(terminalId)).cwd ?? STARTING_FOLDER;
}

/** Tells of the active terminal's folder whenever that changes, for as long as the calling component lives. */
export function followTerminalFolder(
  workspace: Workspace,
  isAwake: () => boolean,
  onchange: (path: string) => void,
): void {
  let last: string | undefined;
  const terminalId: string | undefined = $derived(workspace.terminal?.id);
  const tell = (path: string): void => {
    const place = `${workspace.terminal?.user} ${path}`;
    if (place !== last) onchange(path);
    last = place;
  };

  $effect(() => {
    const [id, viewer] = [terminalId, workspace.viewer];
    if (!isAwake()) return;
    if (!id || viewer?.state !== 'live') {
      const isComing = workspace.focused && (!viewer || viewer.state === 'connecting');
      if (last === undefined && !isComing) untrack(() => tell(STARTING_FOLDER));
      return;
    }
    void [viewer.command, viewer.prompts];
    let isCurrent = true;
    const timer = setTimeout(async () => {
      const path = await folderOf(id).catch(() => (last === undefined ? STARTING_FOLDER : undefined));
      if (isCurrent && path) tell(path);
    }, GATHER_MS);
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  });
}

export async function uploadToTerminal(terminal: Terminal | undefined, items: Item[]): Promise<void> {
  if (!terminal) throw new Error('The terminal is still starting. Drop the files again in a moment.');
  uploads.start(new Files(terminal.machine_id, terminal.user), await folderOf(terminal.id), items);
}
