<!-- @component Asks for the one name, path or mode that a task needs, and does it. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import { ONLY_IF_NEW, type Files } from '../../api/files';
  import { hasCode } from '../../api/http';
  import Check from '../../ui/Check.svelte';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import type { Task } from './actions';
  import { parentOf, rawOf, resolve, shown } from './paths';

  const PATH_HINT = 'A name, or a path from this folder or from the root.';
  const WORDS: Record<Task['kind'], { title: string; verb: string; label: string; hint?: string }> = {
    file: { title: 'New file', verb: 'Create', label: 'Name' },
    folder: { title: 'New folder', verb: 'Create', label: 'Name' },
    go: { title: 'Go to a folder', verb: 'Go', label: 'Path', hint: 'Such as /etc or ~/project.' },
    move: { title: 'Rename or move', verb: 'Move', label: 'New name', hint: PATH_HINT },
    copy: { title: 'Copy', verb: 'Copy', label: 'Name of the copy', hint: PATH_HINT },
    mode: { title: 'Change the mode of', verb: 'Change', label: 'Mode', hint: 'In octal, such as 644 or 755.' },
  };

  interface Props {
    task: Task;
    files: Files;
    folder: string;
    go: (path: string) => void;
    onchanged: () => void;
    onclose: () => void;
  }

  let { task, files, folder, go, onchanged, onclose }: Props = $props();
  const { kind, entry }: Task = untrack(() => task);
  const { title, verb, label, hint } = WORDS[kind];
  let text: string = $state(kind === 'mode' ? entry.mode : shown(entry?.name ?? ''));
  let isInTheWay: boolean = $state(false);
  let overwrite: boolean = $state(false);

  async function act(): Promise<void> {
    const path = entry ? resolve(parentOf(entry.path), rawOf(text, entry.path)) : resolve(folder, text);
    if (kind === 'go') return go(text === '~' ? text : path);
    try {
      if (kind === 'file') await files.write(path, new Blob(), ONLY_IF_NEW);
      else if (kind === 'folder') await files.makeFolder(path);
      else if (kind === 'mode') await files.changeMode(entry.path, text);
      else if (kind === 'move' || kind === 'copy') await files.place(kind, entry.path, { to: path, overwrite });
    } catch (error) {
      isInTheWay ||= Boolean(entry) && hasCode(error, 'file_exists');
      throw error;
    }
    onchanged();
  }
</script>

<FormDialog title={entry ? `${title} ${shown(entry.name)}` : title} {verb} action={act} {onclose}>
  <Field {label} {hint}>
    <TextInput
      required
      pattern={kind === 'mode' ? '[0-7]{3,4}' : undefined}
      onfocus={({ currentTarget }) => currentTarget.select()}
      bind:value={text}
    />
  </Field>
  {#if isInTheWay}<Check
      label="Replace what is there"
      hint="A copied folder is merged into it."
      bind:checked={overwrite}
    />{/if}
</FormDialog>
