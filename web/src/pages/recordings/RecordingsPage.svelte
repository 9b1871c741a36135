<script lang="ts">
  import { withQuery } from '../../api/http';
  import { recordings, type Recording } from '../../api/recordings';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import { router } from '../../state/router.svelte';
  import Button from '../../ui/Button.svelte';
  import Empty from '../../ui/Empty.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Page from '../../ui/Page.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';
  import Hits from './Hits.svelte';
  import ImportDialog from './ImportDialog.svelte';
  import { originOf } from './origin';
  import { formatClock } from './player/clock';
  import RecordingBadges from './RecordingBadges.svelte';
  import RecordingMenu from './RecordingMenu.svelte';
  import { RECORDING_TOPICS } from './topics';

  const SEARCH_DELAY_MS = 200;

  // The words are in the address, so that Back leads from a hit to the search.
  const q: string = $derived(router.parameter('q'));
  let typed: string = $derived(q);
  let owner_id: string = $state('');
  let isImporting: boolean = $state(false);
  const list = followPages((page) => recordings.list({ q: q.trim(), owner_id, limit: 50, ...page }), RECORDING_TOPICS);

  $effect(() => {
    if (typed === q) return;
    const timer = setTimeout(() => router.redirect(withQuery('recordings', { q: typed })), SEARCH_DELAY_MS);
    return () => clearTimeout(timer);
  });
</script>

<Page title="Recordings" text="Play what a terminal showed, or find the moment when it did.">
  {#snippet actions()}
    {#if account.can('recording.create')}<Button icon="upload" onclick={() => (isImporting = true)}>Import</Button>{/if}
  {/snippet}

  <search class="row">
    <TextInput type="search" aria-label="Search" placeholder="Search screens and commands" bind:value={typed} />
    {#if account.can('recording.read_any', 'recording.manage')}
      <select aria-label="Owner" bind:value={owner_id}>
        <option value="">Everyone’s</option><option value={account.user?.id}>Mine</option>
      </select>
    {/if}
  </search>

  <ListTable {list}>
    {#snippet headings()}
      <th>Name</th><th class="wide-only">Owner</th><th>Length</th><th class="wide-only">Started</th>
    {/snippet}
    {#snippet cells(recording: Recording)}
      <td class="main">
        <a class="clip" href="recordings/{recording.id}"><strong>{recording.name}</strong></a>
        <p class="muted small clip">{originOf(recording)} <RecordingBadges {recording} /></p>
        <Hits {recording} words={q} />
      </td>
      <td class="muted wide-only">{recording.owner_name}</td>
      <td class="muted">{formatClock(recording.duration_ms)}</td>
      <TimeCell at={recording.created_at} />
    {/snippet}
    {#snippet actions(recording: Recording)}<RecordingMenu {recording} />{/snippet}
    {#snippet empty()}
      {#if q.trim()}
        <Empty
          icon="search"
          title="Nothing matches"
          text="The words must have stood in this order on one line, or in a command. Try fewer."
        />
      {:else}
        <Empty
          icon="record"
          title="No recordings yet"
          text="Press the record button above a terminal, or import an asciicast."
        />
      {/if}
    {/snippet}
  </ListTable>
</Page>

{#if isImporting}<ImportDialog onclose={() => (isImporting = false)} />{/if}

<style>
  search select {
    flex: none;
    width: auto;
  }

  a {
    display: block;

    /* The whole row opens it. */
    &::after {
      content: '';
      position: absolute;
      inset: 0;
    }
  }
</style>
