<script lang="ts">
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import { parseCommand, parseEnvironment } from './launch-text';
  import TerminalFields, { type TerminalChoices } from './TerminalFields.svelte';
  import type { Placement, Workspace } from './workspace.svelte';

  const SHELLS = ['bash', 'zsh', 'fish', 'sh'];

  let { workspace, users, onclose }: { workspace: Workspace; users: string[]; onclose: () => void } = $props();
  let choices: TerminalChoices = $state({ name: '', size_rule: 'latest', ends_with_viewer: false });
  let program: string = $state('');
  let folder: string = $state('');
  let environment: string = $state('');
  let user: string | undefined = $state();
  let placement: Placement = $state('tab');

  async function open(): Promise<void> {
    const launch = { command: parseCommand(program), cwd: folder || undefined, env: parseEnvironment(environment) };
    await workspace.openWith({ ...choices, name: choices.name || undefined, user, ...launch }, placement);
  }
</script>

<FormDialog title="Custom terminal" verb="Open" action={open} {onclose}>
  <TerminalFields bind:value={choices}>
    <div class="columns">
      <Field label="Shell or program">
        <input
          list="shells"
          placeholder="Default shell"
          autocapitalize="none"
          spellcheck="false"
          bind:value={program}
        />
      </Field>
      <Field label="Folder">
        <input placeholder="Home" autocapitalize="none" spellcheck="false" bind:value={folder} />
      </Field>
    </div>
    {#if users.length}
      <Field label="Unix user">
        <select bind:value={user}>
          {#each users as name (name)}<option>{name}</option>{/each}
        </select>
      </Field>
    {/if}
    <Field label="Environment">
      <textarea rows="2" placeholder="NAME=value, one a line" spellcheck="false" bind:value={environment}></textarea>
    </Field>
    <Field label="Place">
      <select bind:value={placement}>
        <option value="tab">In a new tab</option>
        <option value="right">Right of this pane</option>
        <option value="down">Below this pane</option>
      </select>
    </Field>
  </TerminalFields>
  <datalist id="shells">
    {#each SHELLS as shell (shell)}<option>{shell}</option>{/each}
  </datalist>
</FormDialog>
