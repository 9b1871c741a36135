<!-- @component The commands that one terminal's shell has run, newest first. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import { api } from '../../api';
  import { messageOf } from '../../api/http';
  import type { ShellCommand } from '../../api/types';
  import type { Viewer } from '../../terminal/viewer.svelte';
  import Dot from '../../ui/Dot.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatDuration } from '../../ui/format';
  import Loading from '../../ui/Loading.svelte';
  import Panel from '../../ui/Panel.svelte';
  import Spinner from '../../ui/Spinner.svelte';
  import { showError } from '../../ui/toasts.svelte';

  const MAX_SHOWN = 500;

  let { terminalId, viewer, onclose }: { terminalId: string; viewer: Viewer; onclose: () => void } = $props();
  let commands: ShellCommand[] = $state.raw([]);
  let loaded: boolean = $state(false);
  let error: string | undefined = $state();

  // Commands that ran while the link was down sent no message. A link also ends when an idle machine is stopped,
  // and asking then would start it again.
  $effect(() => {
    if (viewer.state === 'live' || (viewer.state === 'ended' && !untrack(() => loaded))) untrack(load);
  });

  $effect(() => {
    const { command } = viewer;
    if (command) untrack(() => merge([command]));
  });

  async function load(): Promise<void> {
    try {
      merge(await api.commands(terminalId));
      loaded = true;
    } catch (cause) {
      error = messageOf(cause);
    }
  }

  /** A reply and a message can arrive in either order, so a command's end wins over its start. */
  function merge(more: ShellCommand[]): void {
    commands = [...commands, ...more]
      .sort((a, b) => b.number - a.number || (b.duration_ms ?? -1) - (a.duration_ms ?? -1))
      .filter(({ number }, index, all) => number !== all[index - 1]?.number)
      .slice(0, MAX_SHOWN);
  }

  /** The guest numbers lines from the terminal's start and xterm.js from its oldest one; the screen's top joins them. */
  async function reveal({ from_line }: ShellCommand): Promise<void> {
    const { first_line } = await api.screen(terminalId);
    const { xterm } = viewer.emulator;
    xterm.scrollToLine(Math.max(0, xterm.buffer.active.baseY + from_line - first_line - 1));
  }
</script>

<Panel title="Commands" {onclose}>
  {#if !loaded}
    <Loading {error} retry={load} />
  {:else if commands.length === 0}
    <Empty icon="list" title="No commands yet" text="What you run in bash, zsh or fish is listed here." />
  {:else}
    <ol>
      {#each commands as command (command.number)}
        <li>
          <button title={command.text} onclick={() => reveal(command).catch(showError)}>
            {#if typeof command.duration_ms === 'number'}
              <Dot tone={command.exit_code ? 'danger' : 'good'} />
            {:else}
              <Spinner size={9} />
            {/if}
            <code class="clip">{command.text}</code>
            <span class="row muted small">
              <span class="clip spacer">{command.cwd}</span>
              {#if typeof command.exit_code === 'number'}<span>exit {command.exit_code}</span>{/if}
              <span>{typeof command.duration_ms === 'number' ? formatDuration(command.duration_ms) : 'running'}</span>
            </span>
          </button>
        </li>
      {/each}
    </ol>
  {/if}
</Panel>

<style>
  ol {
    padding: var(--space-1);
    overflow-y: auto;
    list-style: none;
  }

  button {
    display: grid;
    grid-template-columns: var(--space-4) minmax(0, 1fr);
    align-items: center;
    width: 100%;
    padding: 6px var(--space-2);
    border-radius: var(--radius);
    text-align: left;
    white-space: nowrap;

    &:hover {
      background: var(--hover);
    }
  }

  button > .row {
    grid-column: 2;
    font-variant-numeric: tabular-nums;
  }
</style>
