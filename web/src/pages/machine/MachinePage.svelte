<!-- @component Finds the machine that the address names, and shows its terminals or why there are none. -->
<script lang="ts">
  import { onMount, untrack } from 'svelte';
  import { messageOf } from '../../api/http';
  import type { RunState } from '../../api/templates';
  import type { Machine, Terminal } from '../../api/types';
  import AccountMenu from '../../app/AccountMenu.svelte';
  import { followAllowance, followHostFacts, followUnixUsers } from '../../state/allowance.svelte';
  import { confirmDeleteMachine, machines, takeLaunch } from '../../state/machines';
  import { router } from '../../state/router.svelte';
  import Button from '../../ui/Button.svelte';
  import Empty from '../../ui/Empty.svelte';
  import type { IconName } from '../../ui/icons';
  import Loading from '../../ui/Loading.svelte';
  import Logo from '../../ui/Logo.svelte';
  import Menu, { type MenuItem } from '../../ui/Menu.svelte';
  import DesktopView from '../desktop/DesktopView.svelte';
  import WebDesktopButton from '../desktop/WebDesktopButton.svelte';
  import DropZone from '../files/DropZone.svelte';
  import FilePanel from '../files/FilePanel.svelte';
  import { uploadToTerminal } from '../files/terminal-folder.svelte';
  import PortPanel from '../ports/PortPanel.svelte';
  import { followPorts } from '../ports/ports.svelte';
  import { actionsOn, activity } from '../sandbox/actions.svelte';
  import ChangeButton from '../sandbox/ChangeButton.svelte';
  import RoomBar from '../share/room/RoomBar.svelte';
  import RoomPanel from '../share/room/RoomPanel.svelte';
  import { followShares, isLive } from '../share/shares';
  import SharesPanel from '../share/SharesPanel.svelte';
  import DetailsPanel from './DetailsPanel.svelte';
  import Frame from './Frame.svelte';
  import MachineMenu from './MachineMenu.svelte';
  import PaneArea from './PaneArea.svelte';
  import SetupPanel from './SetupPanel.svelte';
  import SshDialog from './SshDialog.svelte';
  import StateNotice from './StateNotice.svelte';
  import StatusBar from './StatusBar.svelte';
  import Toolbar from './Toolbar.svelte';
  import { Workspace } from './workspace.svelte';

  type Side = 'Files' | 'Ports' | 'Details' | 'Live shares' | 'People' | 'Set-up';

  let { idOrName }: { idOrName: string } = $props();

  const launch: Promise<Machine> | undefined = takeLaunch();
  let launched: Machine | undefined = $state.raw();
  let refusal: string | undefined = $state();
  let showCommands: boolean = $state(false);
  let showSsh: boolean = $state(false);
  let side: Side | undefined = $state();

  const wanted: string | undefined = $derived(launch ? launched?.id : idOrName);
  const machine: Machine | undefined = $derived(
    machines.items?.find(({ id, name }) => wanted === id || wanted === name),
  );
  const machineId: string | undefined = $derived(launched?.id ?? machine?.id);
  const missing: boolean = $derived(Boolean(wanted && machines.items && !machine));
  const usable: boolean = $derived(!refusal && !missing && machine?.state !== 'failed' && machine?.state !== 'stopped');
  const allowed = followAllowance(() => machine);
  const workspace: Workspace = new Workspace(allowed, () => usable && machine?.state !== 'offline', canEnter);
  const unixUsers = followUnixUsers(() => machine);
  const users: string[] = $derived(unixUsers.value && unixUsers.value.length > 1 ? unixUsers.value : []);
  const knowsAccess: boolean = $derived(
    allowed.isKnown && (machine?.kind !== 'host' || Boolean(unixUsers.value ?? unixUsers.error)),
  );
  const followedId: string | undefined = $derived(missing || !knowsAccess ? undefined : machineId);
  const facts = followHostFacts(() => machine);
  const ports = followPorts(() => (allowed.can('port.forward') && facts.allows('forwarding') ? machine : undefined));
  const sharedId: string | undefined = $derived(allowed.can('machine.share') ? machine?.id : undefined);
  const shares = followShares(() => sharedId);
  const waiting: number = $derived(
    shares.rows?.filter(isLive).reduce((sum, { statistics }) => sum + statistics.waiting, 0) ?? 0,
  );
  const hasDesktop: boolean = $derived(usable && machine?.desktop?.kind === 'vnc' && allowed.can('terminal.watch'));
  const setup: RunState | undefined = $derived(allowed.can('terminal.use') ? machine?.template?.setup : undefined);
  const sides: { name: Side; icon: IconName }[] = $derived([
    ...(sharedId ? [{ name: 'Live shares', icon: 'share' } as const] : []),
    ...(allowed.can('file.read') ? [{ name: 'Files', icon: 'folder' } as const] : []),
    ...(allowed.can('port.forward') ? [{ name: 'Ports', icon: 'globe' } as const] : []),
    { name: 'Details', icon: 'chart' },
  ]);
  const views: MenuItem[] = $derived([
    ...sides.map(({ name }) => ({ text: name, run: () => toggle(name) })),
    ...(setup ? [{ text: 'Set-up', run: () => toggle('Set-up') }] : []),
    ...(allowed.can('ssh.connect') ? [{ text: 'Connect with SSH', run: () => (showSsh = true) }] : []),
  ]);

  if (launch) void workspace.open();

  onMount(() => {
    const { visit } = router;
    launch?.then(
      (created) => {
        launched = created;
        if (router.visit === visit) router.rewrite(`machines/${created.id}`);
      },
      (error: unknown) => (refusal = messageOf(error)),
    );
  });

  $effect(() => {
    const id = followedId;
    if (id) untrack(() => workspace.follow(id));
  });

  $effect(() => {
    activity.onstart = ({ id }) => id === machineId && void workspace.openIfEmpty();
    return () => (activity.onstart = undefined);
  });

  $effect(() => {
    if (!hasDesktop) workspace.isOnDesktop = false;
  });

  // The log is in view until the set-up has succeeded, but not on a phone, where it would cover the terminal.
  $effect(() => {
    const isDone = !setup || setup === 'succeeded';
    untrack(() => {
      if (isDone && side === 'Set-up') side = undefined;
      else if (!isDone && matchMedia('(width > 640px)').matches) side ??= 'Set-up';
    });
  });

  // An address may name a machine, but a later machine of that name is another one.
  $effect(() => {
    if (machine && !launch && idOrName !== machine.id) router.redirect(`machines/${machine.id}`);
  });

  /** On a host, only those who manage it enter the terminals of every Unix user. */
  function canEnter({ user }: Terminal): boolean {
    return !user || allowed.can('machine.update') || (unixUsers.value?.includes(user) ?? true);
  }

  function toggle(name: Side): void {
    side = side === name ? undefined : name;
    if (!side) workspace.focus();
  }
</script>

<svelte:head><title>{machine?.name ?? 'Terminal'} · Berth</title></svelte:head>

{#snippet back()}<Button onclick={() => router.go('')}>Go to machines</Button>{/snippet}
{#snippet start(machine: Machine)}{#if allowed.can('machine.operate')}<ChangeButton
      look="primary"
      {machine}
      change="start"
    />{/if}{/snippet}

<Frame>
  {#snippet header()}
    <a href="./" aria-label="Machines" title="Machines"><Logo /></a>
    {#if machine}<MachineMenu {machine} />{/if}
    {#if usable}<Toolbar {workspace} {users} {hasDesktop} bind:showCommands />{:else}<span class="spacer"></span>{/if}
    {#if usable}
      <RoomBar
        stage={workspace}
        isExpecting={shares.rows?.some(isLive)}
        isOpen={side === 'People'}
        ontoggle={() => toggle('People')}
      />
    {/if}
    {#if machine}
      {#if usable && machine.desktop?.kind === 'web' && allowed.can('port.forward')}
        <WebDesktopButton machineId={machine.id} port={machine.desktop.port} />
      {/if}
      {#if waiting && side !== 'Live shares'}
        <Button small look="primary" onclick={() => toggle('Live shares')}>{waiting} waiting</Button>{/if}
      {#if (setup === 'running' || setup === 'failed') && side !== 'Set-up'}
        <Button
          small
          look={setup === 'failed' ? 'danger' : 'plain'}
          busy={setup === 'running'}
          onclick={() => toggle('Set-up')}
        >
          {setup === 'failed' ? 'Set-up failed' : 'Set-up'}
        </Button>
      {/if}
      {#each sides as { name, icon } (name)}
        <Button
          class="wide-only"
          look="quiet"
          {icon}
          label={name}
          aria-pressed={side === name}
          onclick={() => toggle(name)}
        />
      {/each}
      <Menu
        label="Machine actions"
        icon="power"
        groups={[views, ...actionsOn(machine, allowed, () => router.go(''))]}
      />
    {/if}
    <AccountMenu />
  {/snippet}

  <div class="terminals" inert={workspace.isOnDesktop}>
    {#if refusal}
      <Empty icon="alert" title="No sandbox was created" text={refusal}>{@render back()}</Empty>
    {:else if missing}
      <Empty
        icon="search"
        title="There is no such machine"
        text="It was deleted, its lifetime ended, or it is not shared with you."
      >
        {@render back()}
      </Empty>
    {:else if machine?.state === 'failed'}
      <Empty icon="alert" title="{machine.name} has failed" text={machine.reason ?? 'Start it again, or delete it.'}>
        {@render start(machine)}
        {#if allowed.can('machine.delete')}<Button onclick={() => confirmDeleteMachine(machine, () => router.go(''))}>
            Delete
          </Button>{/if}
      </Empty>
    {:else if machine?.state === 'stopped'}
      <Empty icon="power" title="{machine.name} is stopped" text={machine.reason ?? 'Its files are kept.'}>
        {@render start(machine)}
      </Empty>
    {:else if allowed.isKnown && !allowed.can('terminal.watch')}
      <Empty
        icon="shield"
        title="You cannot enter this machine"
        text="Ask its owner to share it with you, or an administrator for another role."
      >
        {@render back()}
      </Empty>
    {:else if workspace.tabs.length > 0}
      <DropZone
        text="Drop to upload into this terminal’s folder"
        disabled={!allowed.can('file.write') || !facts.allows('files')}
        ondrop={(items) => {
          side = 'Files';
          return uploadToTerminal(workspace.terminal, items);
        }}
      >
        <PaneArea {workspace} starting={!machine || machine.state === 'creating'} bind:showCommands />
      </DropZone>
    {:else if machine?.state === 'creating'}
      <Empty icon="power" title="{machine.name} is starting" text={machine.reason ?? 'This takes a moment.'} />
    {:else if machine?.state === 'offline'}
      <Empty
        icon="server"
        title="{machine.name} is offline"
        text="Start the agent on {machine.kind === 'host'
          ? 'it'
          : 'its node'}, or check its network. This page follows by itself."
      />
    {:else if workspace.terminals.items}
      <Empty
        icon="terminal"
        title="No terminals"
        text={workspace.canUse
          ? 'The machine is still there, with its files.'
          : 'You can watch once someone opens one.'}
      >
        {#if workspace.canUse}<Button look="primary" icon="plus" onclick={() => workspace.open()}>
            Open a terminal
          </Button>{/if}
      </Empty>
    {:else}
      {@const waitingFor = machine ? workspace.terminals : machines}
      <Loading error={waitingFor.error} retry={() => waitingFor.reload()} />
    {/if}
    {#if machine && usable}<StateNotice
        {machine}
        hasTerminals={workspace.tabs.length > 0}
        canResume={allowed.can('machine.operate')}
      />{/if}
  </div>
  {#if machine && hasDesktop}
    <DesktopView {machine} canUse={workspace.canUse} visible={workspace.isOnDesktop} />
  {/if}
  {#if machine && side === 'Details'}
    <DetailsPanel {machine} {workspace} onclose={() => toggle('Details')} />
  {:else if machine && side === 'Live shares' && sharedId}
    <SharesPanel
      {machine}
      {shares}
      terminals={workspace.terminals.items ?? []}
      terminal={workspace.terminal}
      onclose={() => toggle('Live shares')}
    />
  {:else if machine?.template && side === 'Set-up'}
    <SetupPanel {machine} template={machine.template} onclose={() => toggle('Set-up')} />
  {:else if side === 'People' && workspace.room}
    {#key workspace.room}<RoomPanel room={workspace.room} onclose={() => toggle('People')} />{/key}
  {:else if machine && side === 'Files' && allowed.can('file.read')}
    <FilePanel {machine} {workspace} isForbidden={facts.forbids('files')} onclose={() => toggle('Files')} />
  {:else if machine && side === 'Ports' && allowed.can('port.forward')}
    <PortPanel {machine} {ports} {allowed} isForbidden={facts.forbids('forwarding')} onclose={() => toggle('Ports')} />
  {/if}

  {#snippet footer()}
    <StatusBar
      {machine}
      user={workspace.terminal?.user}
      viewer={usable ? workspace.viewer : undefined}
      room={workspace.room}
      ondetails={() => toggle('Details')}
    />
  {/snippet}
</Frame>

{#if machine && showSsh}
  <SshDialog {machine} terminal={workspace.terminal} {users} onclose={() => (showSsh = false)} />
{/if}

<style>
  .terminals {
    position: relative;
    grid-area: 1 / 1;
    isolation: isolate;
  }

  a {
    flex: none;
    margin-right: 2px;
  }
</style>
