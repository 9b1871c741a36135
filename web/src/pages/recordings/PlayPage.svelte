<!-- @component What a recording's link opens. It may be in a frame, so it stands apart from the app and its login. -->
<script lang="ts">
  import { recordings } from '../../api/recordings';
  import { keepPreferences } from '../../state/preferences.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { momentInAddress } from './player/clock';
  import type { Player } from './player/player.svelte';
  import PlayerView from './player/PlayerView.svelte';

  const secret: string = location.hash.slice(1);
  const isFramed: boolean = window.parent !== window;
  let player: Player | undefined = $state.raw();

  keepPreferences();
</script>

<svelte:head><title>{player?.playback?.name ?? 'Recording'} · Berth</title></svelte:head>
<svelte:window onhashchange={() => location.reload()} />

<main>
  {#if secret}
    <PlayerView
      source={recordings.linkedSource(secret)}
      at={momentInAddress() ?? (isFramed ? 0 : undefined)}
      bind:player
    />
  {:else}
    <Empty icon="link" title="This link is incomplete" text="Copy all of it, with the part after the #." />
  {/if}
</main>

<style>
  main {
    position: fixed;
    inset: 0;
  }
</style>
