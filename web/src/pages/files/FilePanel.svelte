<!-- @component A machine's files, beside its terminals. It follows the active terminal's folder. -->
<script lang="ts">
  import { Files } from '../../api/files';
  import type { FileEntry, Machine } from '../../api/types';
  import Empty from '../../ui/Empty.svelte';
  import Loading from '../../ui/Loading.svelte';
  import Panel from '../../ui/Panel.svelte';
  import type { Workspace } from '../machine/workspace.svelte';
  import FileView from './FileView.svelte';
  import FolderView from './FolderView.svelte';
  import { followTerminalFolder, STARTING_FOLDER } from './terminal-folder.svelte';
  import UploadList from './UploadList.svelte';

  interface Props {
    machine: Machine;
    workspace: Workspace;
    isForbidden: boolean;
    onclose: () => void;
  }

  let { machine, workspace, isForbidden, onclose }: Props = $props();
  /** The user and the folder change together, so that no folder is read as the wrong user. */
  let place: { files: Files; path: string } | undefined = $state.raw();
  let opened: { files: Files; entry: FileEntry } | undefined = $state.raw();
  const isRunning: boolean = $derived(machine.state === 'running');
  const canWrite: boolean = $derived(workspace.allowed.can('file.write'));

  followTerminalFolder(
    // svelte-ignore state_referenced_locally
    workspace,
    () => isRunning && !isForbidden,
    (path) => (place = { files: new Files(machine.id, workspace.terminal?.user), path }),
  );

  function go(path = STARTING_FOLDER): void {
    if (place) place = { ...place, path };
  }
</script>

<Panel title="Files" wide {onclose}>
  <div>
    {#if isForbidden}
      <Empty icon="shield" title="No files here" text="This host’s owner does not allow file transfers." />
    {:else if !isRunning}
      <Empty icon="power" title="The machine is {machine.state}" text="Its files show here while it runs." />
    {:else if place}
      {@const { files, path } = place}
      {#key place}
        <FolderView {files} {path} {canWrite} {go} onopen={(entry) => (opened = { files, entry })} />
      {/key}
    {:else}
      <Loading retry={go} />
    {/if}
    <footer><UploadList machineId={machine.id} /></footer>
  </div>
</Panel>

{#if opened}<FileView {...opened} {canWrite} {isRunning} onclose={() => (opened = undefined)} />{/if}

<style>
  div {
    display: grid;
    grid-template: minmax(0, 1fr) auto / minmax(0, 1fr);
  }

  footer {
    max-height: 40dvh;
    overflow-y: auto;
  }
</style>
