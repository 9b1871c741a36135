<script lang="ts">
  import { hasCode } from '../../api/http';
  import { recordings, type Recording } from '../../api/recordings';
  import AccountMenu from '../../app/AccountMenu.svelte';
  import { ACCESS_TOPICS } from '../../state/access';
  import { follow } from '../../state/loaded.svelte';
  import { router } from '../../state/router.svelte';
  import Button from '../../ui/Button.svelte';
  import Empty from '../../ui/Empty.svelte';
  import Loading from '../../ui/Loading.svelte';
  import Logo from '../../ui/Logo.svelte';
  import Gate from './Gate.svelte';
  import { momentInAddress } from './player/clock';
  import type { Player } from './player/player.svelte';
  import PlayerView from './player/PlayerView.svelte';
  import RecordingBadges from './RecordingBadges.svelte';
  import RecordingMenu from './RecordingMenu.svelte';
  import { RECORDING_TOPICS } from './topics';

  let { id }: { id: string } = $props();
  let reason: string | undefined = $state();
  let player: Player | undefined = $state.raw();
  const loaded = follow(load, [...RECORDING_TOPICS, ...ACCESS_TOPICS]);
  const recording: Recording | null | undefined = $derived(loaded.value);

  function load(): Promise<Recording | null> {
    return recordings.get(id).catch((error: unknown) => (hasCode(error, 'not_found') ? null : Promise.reject(error)));
  }
</script>

<svelte:head><title>{recording?.name ?? 'Recording'} · Berth</title></svelte:head>

<div>
  <header class="row">
    <a class="row" href="./" aria-label="Machines" title="Machines"><Logo /></a>
    <a class="tab-link" href="./recordings">Recordings</a>
    <h1 class="clip">{recording?.name ?? 'Recording'}</h1>
    {#if recording}<span class="row wide-only"><RecordingBadges {recording} /></span>{/if}
    <span class="spacer"></span>
    {#if recording}
      <RecordingMenu {recording} {reason} {player} ondeleted={() => router.go('recordings')} />
    {/if}
    <AccountMenu />
  </header>
  <main>
    {#if recording === null}
      <Empty icon="search" title="There is no such recording" text="It was deleted, it expired, or you may not see it.">
        <Button onclick={() => router.go('recordings')}>Go to recordings</Button>
      </Empty>
    {:else if !recording}
      <Loading error={loaded.error} retry={() => loaded.reload()} />
    {:else if recording.rights.can_play && (reason || !recording.rights.needs_reason)}
      <PlayerView source={recordings.source(id, reason)} at={momentInAddress()} bind:player />
    {:else}
      <Gate {recording} onreason={(given) => (reason = given)} />
    {/if}
  </main>
</div>

<style>
  div {
    position: fixed;
    inset: 0;
    display: grid;
    grid-template: auto minmax(0, 1fr) / minmax(0, 1fr);
  }

  header {
    gap: var(--space-1);
    height: var(--bar);
    padding: 0 var(--space-2) 0 var(--space-3);
    border-bottom: var(--border);
    background: var(--surface);
  }

  h1 {
    margin-right: var(--space-1);
    font-size: inherit;
    letter-spacing: 0;
  }
</style>
