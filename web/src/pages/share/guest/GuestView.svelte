<!-- @component The terminal page of someone who has been let into a share. -->
<script lang="ts">
  import type { Attendance } from '../../../api/types';
  import PreferencesDialog from '../../../app/PreferencesDialog.svelte';
  import { account } from '../../../state/account.svelte';
  import { router } from '../../../state/router.svelte';
  import KeyBar from '../../../terminal/KeyBar.svelte';
  import Button from '../../../ui/Button.svelte';
  import Empty from '../../../ui/Empty.svelte';
  import Icon from '../../../ui/Icon.svelte';
  import Logo from '../../../ui/Logo.svelte';
  import Menu, { type MenuItem } from '../../../ui/Menu.svelte';
  import Overlays from '../../../ui/Overlays.svelte';
  import Frame from '../../machine/Frame.svelte';
  import StatusBar from '../../machine/StatusBar.svelte';
  import RoomBar from '../room/RoomBar.svelte';
  import RoomPanel from '../room/RoomPanel.svelte';
  import GuestPane from './GuestPane.svelte';
  import GuestTabs from './GuestTabs.svelte';
  import InviteDialog from './InviteDialog.svelte';
  import type { Visit } from './visit.svelte';

  let { visit, attendance, onleave }: { visit: Visit; attendance: Attendance; onleave: () => void } = $props();
  const { share, attendee } = $derived(attendance);
  let showsPeople: boolean = $state(false);
  let dialog: 'invite' | 'preferences' | undefined = $state();
  const groups: MenuItem[][] = $derived([
    [
      { text: 'Search history', keys: 'Ctrl+Shift+F', run: () => visit.room && (visit.room.viewer.searching = true) },
      { text: 'Preferences', run: () => (dialog = 'preferences') },
    ],
    [...(account.user ? [{ text: 'Go to machines', run: () => router.go('') }] : []), { text: 'Leave', run: onleave }],
  ]);

  function togglePeople(): void {
    showsPeople = !showsPeople;
    if (!showsPeople) visit.focus();
  }

  function onclose(): void {
    dialog = undefined;
    visit.focus();
  }
</script>

<svelte:head><title>{share.machine_name} · Berth</title></svelte:head>

<Frame>
  {#snippet header()}
    <Logo />
    <strong class="clip wide-only">{share.machine_name}</strong>
    <GuestTabs {visit} />
    <span class="spacer"></span>
    <RoomBar stage={visit} isExpecting isOpen={showsPeople} ontoggle={togglePeople} />
    {#if attendee.role === 'presenter'}
      <Button look="quiet" icon="share" label="Invite" onclick={() => (dialog = 'invite')} />
    {/if}
    <Menu label="Share actions" icon="more" heading="Shared by {share.user_name}" {groups} />
  {/snippet}

  <div class="panes">
    {#each visit.terminals as terminal (terminal.id)}
      <GuestPane {visit} {terminal} />
    {:else}
      <Empty icon="terminal" title="No terminals" text="They show here once someone opens one." />
    {/each}
    {#if share.is_paused}
      <div class="paused" role="status">
        <Empty icon="pause" title="The share is paused" text="It goes on when {share.user_name} resumes it." />
      </div>
    {/if}
  </div>
  {#if showsPeople && visit.room}{#key visit.room}<RoomPanel room={visit.room} onclose={togglePeople} />{/key}{/if}

  {#snippet footer()}
    {#if visit.room && !visit.room.viewer.readOnly}<KeyBar viewer={visit.room.viewer} />{/if}
    <StatusBar viewer={visit.room?.viewer} room={visit.room}>
      <span class="clip">{attendee.name} · {attendee.role}</span>
      {#if attendee.is_muted}<span class="row warning"><Icon name="mute" size={12} />Muted</span>{/if}
      {#if share.is_locked && attendee.role === 'writer'}
        <span class="row warning"><Icon name="lock" size={12} />Typing is locked</span>
      {/if}
    </StatusBar>
  {/snippet}
</Frame>

{#if dialog === 'invite'}
  <InviteDialog pass={visit.pass} {onclose} />
{:else if dialog === 'preferences'}
  <PreferencesDialog {onclose} />
{/if}
<Overlays />

<style>
  strong {
    max-width: 20vw;
    margin-inline: var(--space-2);
  }

  .panes {
    position: relative;
    isolation: isolate;
    overflow: clip;
  }

  .paused {
    position: absolute;
    inset: 0;
    background: color-mix(in srgb, var(--canvas) 90%, transparent);
  }
</style>
