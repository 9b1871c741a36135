<!-- @component The tabs, and every action on them by button, menu and key. -->
<script lang="ts">
  import type { Terminal } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { runShortcut, type Shortcuts } from '../../terminal/shortcuts';
  import Button from '../../ui/Button.svelte';
  import Menu, { type MenuItem } from '../../ui/Menu.svelte';
  import RecordButton from '../recordings/RecordButton.svelte';
  import SnippetPicker from '../snippets/SnippetPicker.svelte';
  import SnippetRun, { type Run } from '../snippets/SnippetRun.svelte';
  import EditTerminalDialog from './EditTerminalDialog.svelte';
  import NewTerminalDialog from './NewTerminalDialog.svelte';
  import Tabs from './Tabs.svelte';
  import type { Workspace } from './workspace.svelte';

  interface Props {
    workspace: Workspace;
    /** The Unix users to choose from, if there is a choice. */
    users: string[];
    hasDesktop: boolean;
    showCommands: boolean;
  }

  let { workspace, users, hasDesktop, showCommands = $bindable() }: Props = $props();
  let tabs: Tabs;
  let dialog: 'new' | 'edit' | 'snippet' | undefined = $state();
  let run: Run | undefined = $state.raw();
  const terminal: Terminal | undefined = $derived(workspace.isOnDesktop ? undefined : workspace.terminal);
  const takesSnippets: boolean = $derived(
    terminal?.state === 'running' && workspace.canUse && account.can('snippet.use'),
  );

  const shortcuts = {
    Enter: () => workspace.open('tab'),
    KeyD: () => workspace.open('right'),
    KeyS: () => workspace.open('down'),
    KeyX: () => workspace.focused && workspace.close([workspace.focused]),
    KeyL: () => (showCommands = !showCommands),
    KeyK: () => takesSnippets && (dialog = 'snippet'),
    KeyH: () => tabs.focus(),
    BracketLeft: () => workspace.cycle(-1),
    BracketRight: () => workspace.cycle(1),
  } satisfies Shortcuts;

  const opening: MenuItem[] = $derived([
    { text: 'New tab', keys: 'Ctrl+Shift+Enter', run: shortcuts.Enter },
    ...users.map((user) => ({ text: `New tab as ${user}`, run: () => workspace.open('tab', user) })),
    { text: 'Split right', keys: 'Ctrl+Shift+D', run: shortcuts.KeyD },
    { text: 'Split down', keys: 'Ctrl+Shift+S', run: shortcuts.KeyS },
    { text: 'Custom terminal', run: () => (dialog = 'new') },
  ]);
  const moving: MenuItem[] = [
    { text: 'Search history', keys: 'Ctrl+Shift+F', run: search },
    { text: 'Commands', keys: 'Ctrl+Shift+L', run: shortcuts.KeyL },
    { text: 'Previous prompt', keys: 'Ctrl+Shift+↑', run: () => workspace.viewer?.emulator.jumpToPrompt(-1) },
    { text: 'Next prompt', keys: 'Ctrl+Shift+↓', run: () => workspace.viewer?.emulator.jumpToPrompt(1) },
    { text: 'Next pane', keys: 'Ctrl+Shift+]', run: shortcuts.BracketRight },
  ];
  const changing: MenuItem[] = $derived([
    ...(takesSnippets ? [{ text: 'Run a snippet', keys: 'Ctrl+Shift+K', run: shortcuts.KeyK }] : []),
    { text: 'Name and options', run: () => (dialog = 'edit') },
    { text: 'Close terminal', keys: 'Ctrl+Shift+X', danger: true, run: shortcuts.KeyX },
  ]);

  function search(): void {
    if (workspace.viewer) workspace.viewer.searching = true;
  }

  /** A desktop's programs have their own uses for these keys. It leaves only the way out. */
  function onkeydown(event: KeyboardEvent): void {
    if (!document.querySelector(':modal'))
      runShortcut(event, workspace.isOnDesktop ? { KeyH: shortcuts.KeyH } : shortcuts);
  }

  function startRun(chosen: Omit<Run, 'terminalId'>): void {
    if (terminal) run = { ...chosen, terminalId: terminal.id };
    onclose();
  }

  function onclose(): void {
    dialog = undefined;
    workspace.focus();
  }
</script>

<svelte:window onkeydowncapture={onkeydown} />

<Tabs {workspace} {hasDesktop} onedit={() => workspace.canUse && (dialog = 'edit')} bind:this={tabs} />
{#if workspace.canUse}<Button look="quiet" icon="plus" label="New tab" onclick={shortcuts.Enter} />{/if}
<span class="spacer"></span>
{#if terminal?.state === 'running' && workspace.canUse}<RecordButton {terminal} />{/if}
{#if takesSnippets}
  <Button class="wide-only" look="quiet" icon="braces" label="Run a snippet" onclick={shortcuts.KeyK} />
{/if}
{#if workspace.focused && !workspace.isOnDesktop}
  {#if workspace.canUse}
    <Button class="wide-only" look="quiet" icon="splitRight" label="Split right" onclick={shortcuts.KeyD} />
    <Button class="wide-only" look="quiet" icon="splitDown" label="Split down" onclick={shortcuts.KeyS} />{/if}
  <Button class="wide-only" look="quiet" icon="search" label="Search history" onclick={search} />
  <Button
    class="wide-only"
    look="quiet"
    icon="list"
    label="Commands"
    aria-pressed={showCommands}
    onclick={shortcuts.KeyL}
  />
{/if}
{#if workspace.canUse}
  <Menu label="Terminal actions" icon="more" groups={terminal ? [opening, moving, changing] : [opening]} />
{:else if terminal}
  <Menu label="Terminal actions" icon="more" groups={[moving]} />{/if}

{#if dialog === 'new'}
  <NewTerminalDialog {workspace} {users} {onclose} />
{:else if dialog === 'edit' && terminal}
  <EditTerminalDialog {terminal} {onclose} />
{:else if dialog === 'snippet'}
  <SnippetPicker onrun={startRun} {onclose} />
{/if}
{#key run}{#if run}<SnippetRun {run} onclose={() => (run = undefined)} />{/if}{/key}
