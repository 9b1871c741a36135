<!-- @component Every pane of every tab. Those of other tabs stay attached, out of sight. -->
<script lang="ts">
  import { terminalOptions } from '../../state/preferences.svelte';
  import KeyBar from '../../terminal/KeyBar.svelte';
  import type { TerminalOptions } from '../../terminal/options';
  import CommandList from './CommandList.svelte';
  import Divider from './Divider.svelte';
  import { isSplit, place, type Placed, type Tree } from './layout';
  import PaneView from './PaneView.svelte';
  import type { Workspace } from './workspace.svelte';

  interface Props {
    workspace: Workspace;
    starting: boolean;
    showCommands: boolean;
  }

  let { workspace, starting, showCommands = $bindable() }: Props = $props();
  const options: TerminalOptions = $derived(terminalOptions());
  const placed: (Placed<Tree> & { tab: Tree })[] = $derived(
    workspace.tabs.flatMap((tab) => place(tab).map((part) => ({ ...part, tab }))),
  );

  function closeCommands(): void {
    showCommands = false;
    workspace.focus();
  }
</script>

<div class="area">
  <div class="panes">
    {#each placed as { node, box, tab } (node.key)}
      {@const visible = tab.key === workspace.tab?.key}
      <div
        class="box"
        inert={!visible}
        style:left="{box.left * 100}%"
        style:top="{box.top * 100}%"
        style:width="{box.width * 100}%"
        style:height="{box.height * 100}%"
      >
        {#if isSplit(node)}
          <Divider split={node} onchange={(ratio) => workspace.setRatio(node.key, ratio)} />
        {:else}
          <PaneView {workspace} pane={node} {options} {visible} {starting} titled={isSplit(tab)} />
        {/if}
      </div>
    {/each}
  </div>
  {#if showCommands && workspace.viewer && workspace.focused?.terminalId}
    {#key workspace.focused.terminalId}
      <CommandList terminalId={workspace.focused.terminalId} viewer={workspace.viewer} onclose={closeCommands} />
    {/key}
  {/if}
  {#if workspace.viewer}<div class="keys"><KeyBar viewer={workspace.viewer} /></div>{/if}
</div>

<style>
  .area {
    position: relative;
    display: grid;
    grid-template: minmax(0, 1fr) auto / minmax(0, 1fr) auto;
    height: 100%;
  }

  .panes {
    position: relative;
    isolation: isolate;
    overflow: clip;
  }

  .box {
    position: absolute;
    pointer-events: none;

    & > :global(*) {
      pointer-events: auto;
    }

    /* xterm.js stops drawing what is off the page. */
    &[inert] {
      translate: -200vw;
      visibility: hidden;
    }
  }

  .keys {
    grid-area: 2 / span 2;
  }
</style>
