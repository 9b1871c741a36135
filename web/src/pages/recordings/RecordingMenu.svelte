<!-- @component All that the user may do with a recording, apart from playing it. -->
<script lang="ts">
  import { recordings, type Recording } from '../../api/recordings';
  import { copyText } from '../../terminal/clipboard';
  import { confirm } from '../../ui/confirm.svelte';
  import Menu, { type MenuItem } from '../../ui/Menu.svelte';
  import { showError, showSuccess } from '../../ui/toasts.svelte';
  import DetailsDialog from './DetailsDialog.svelte';
  import ExportDialog from './ExportDialog.svelte';
  import LinkDialog from './LinkDialog.svelte';
  import { momentQuery } from './player/clock';
  import type { Player } from './player/player.svelte';
  import RenameDialog from './RenameDialog.svelte';

  interface Props {
    recording: Recording;
    /** The one that was given for playing. */
    reason?: string;
    player?: Player;
    ondeleted?: () => void;
  }

  let { recording, reason, player, ondeleted }: Props = $props();
  let dialog: 'details' | 'export' | 'link' | 'rename' | undefined = $state();
  const groups: MenuItem[][] = $derived.by(() => {
    const { can_download, can_link, can_change } = recording.rights;
    const using = [
      { text: 'Details', run: () => (dialog = 'details') },
      can_download && { text: 'Download', run: () => (dialog = 'export') },
      (can_link || (can_change && recording.has_link)) && { text: 'Link and embed', run: () => (dialog = 'link') },
      player && { text: 'Copy the address of this moment', run: () => copyMoment(player.position) },
    ];
    const changing = [
      { text: 'Rename', run: () => (dialog = 'rename') },
      { text: 'Delete', danger: true, run: confirmDelete },
    ];
    return [using.filter((item) => !!item), can_change ? changing : []];
  });

  async function copyMoment(ms: number): Promise<void> {
    const { href } = new URL(`recordings/${recording.id}${momentQuery(ms)}`, document.baseURI);
    if (await copyText(href)) showSuccess('Copied. It opens for those who may play this recording.');
    else showError(`Copy it by hand: ${href}`);
  }

  function confirmDelete(): void {
    const { id, name } = recording;
    confirm({
      title: `Delete ${name}?`,
      text: 'It can no longer be played or found, and its link ends. This cannot be undone.',
      verb: 'Delete',
      action: () => recordings.delete(id).then(ondeleted),
    });
  }

  function onclose(): void {
    dialog = undefined;
  }
</script>

<Menu label="Actions on {recording.name}" icon="more" {groups} />

{#if dialog === 'details'}
  <DetailsDialog {recording} {onclose} />
{:else if dialog === 'export'}
  <ExportDialog {recording} {reason} {onclose} />
{:else if dialog === 'link'}
  <LinkDialog {recording} {onclose} />
{:else if dialog === 'rename'}
  <RenameDialog {recording} {onclose} />
{/if}
