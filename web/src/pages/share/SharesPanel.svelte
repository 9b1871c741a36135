<!-- @component A machine's shares, for those who manage it. -->
<script lang="ts">
  import { onMount } from 'svelte';
  import type { Machine, Share, Terminal } from '../../api/types';
  import type { Pages } from '../../state/loaded.svelte';
  import { followHints } from '../../state/hints';
  import Button from '../../ui/Button.svelte';
  import Empty from '../../ui/Empty.svelte';
  import Loading from '../../ui/Loading.svelte';
  import MoreButton from '../../ui/MoreButton.svelte';
  import Panel from '../../ui/Panel.svelte';
  import LinkDialog from './LinkDialog.svelte';
  import NewShareDialog from './NewShareDialog.svelte';
  import ShareCard from './ShareCard.svelte';
  import { isLive } from './shares';

  interface Props {
    machine: Machine;
    shares: Pages<Share>;
    terminals: Terminal[];
    /** The one that has the focus. */
    terminal?: Terminal;
    onclose: () => void;
  }

  let { machine, shares, terminals, terminal, onclose }: Props = $props();
  let isCreating: boolean = $state(false);
  let linked: Share | undefined = $state.raw();
  const sorted: Share[] | undefined = $derived(
    shares.value?.items.toSorted((a, b) => Number(isLive(b)) - Number(isLive(a))),
  );

  onMount(() => followHints([machine.id], () => shares.reload()));

  function titleOf({ terminal_id }: Share): string {
    return terminal_id ? terminals.find(({ id }) => id === terminal_id)?.name || 'A terminal' : 'All terminals';
  }
</script>

{#snippet create()}<Button look="primary" icon="plus" onclick={() => (isCreating = true)}>New share</Button>{/snippet}

<Panel title="Live shares" wide {onclose}>
  {#if !sorted}
    <Loading error={shares.error} retry={() => shares.reload()} />
  {:else if sorted.length === 0}
    <Empty icon="share" title="Nothing is shared" text="Let others watch this very terminal, or type in it with you.">
      {@render create()}
    </Empty>
  {:else}
    <div class="stack">
      {@render create()}
      {#each sorted as share (share.id)}
        <ShareCard {share} title={titleOf(share)} onlink={() => (linked = share)} />
      {/each}
      <MoreButton list={shares} />
    </div>
  {/if}
</Panel>

{#if isCreating}
  <NewShareDialog
    {machine}
    terminal={terminal?.state === 'running' ? terminal : undefined}
    oncreated={(share) => (linked = share.to ? undefined : share)}
    onclose={() => (isCreating = false)}
  />
{:else if linked?.url && linked.code}
  <LinkDialog
    url={linked.url}
    code={linked.code}
    text="{linked.to ? `Only ${linked.to.name}` : 'Anyone who has either'} can join as a {linked.role}."
    onclose={() => (linked = undefined)}
  />
{/if}

<style>
  div {
    align-content: start;
    gap: var(--space-3);
    padding: var(--space-3);
    overflow-y: auto;
  }
</style>
