<script lang="ts">
  import { api } from '../../api';
  import type { OpenTerminal, ViewerInfo } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import { confirm } from '../../ui/confirm.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Empty from '../../ui/Empty.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Page from '../../ui/Page.svelte';
  import Time from '../../ui/Time.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';

  const terminals = followPages(api.openTerminals, ['terminal.', 'viewer.', 'machine.']);

  function can(permission: string, { owner_id }: OpenTerminal): boolean {
    return account.can(permission) && (owner_id === account.user?.id || account.can('machine.manage_any'));
  }

  function confirmDisconnect({ id, user_name }: ViewerInfo): void {
    confirm({
      title: `Disconnect ${user_name ?? 'this viewer'}?`,
      text: 'The terminal keeps running. They can connect again for as long as they have access.',
      verb: 'Disconnect',
      action: () => api.endViewer(id),
    });
  }
</script>

<Page title="Terminals" text="Every terminal that is running, and who is attached to it.">
  <ListTable list={terminals}>
    {#snippet headings()}<th>Terminal and viewers</th><th class="wide-only">Opened</th>{/snippet}
    {#snippet cells(terminal: OpenTerminal)}
      <td class="main note">
        <strong>{terminal.name}</strong> on
        <a class="link" href="machines/{terminal.machine_id}">{terminal.machine_name}</a>
        <span class="muted">of {terminal.owner_name}</span>
        {#each terminal.viewers as viewer (viewer.id)}
          <p class="muted small" title={viewer.client}>
            {[viewer.user_name, viewer.address].filter(Boolean).join(' at ')}
            {viewer.is_read_only ? 'is watching' : 'can type'}, joined <Time at={viewer.attached_at} />
            {#if can('machine.share', terminal)}· <button class="link" onclick={() => confirmDisconnect(viewer)}>
                Disconnect
              </button>{/if}
          </p>
        {:else}
          <p class="muted small">Nobody is attached.</p>
        {/each}
      </td>
      <TimeCell at={terminal.created_at} />
    {/snippet}
    {#snippet actions(terminal: OpenTerminal)}
      {#if can('terminal.use', terminal)}
        <DeleteButton
          verb="End"
          name="{terminal.name} on {terminal.machine_name}"
          text="Its program is hung up on, and its screen is forgotten."
          action={() => api.deleteTerminal(terminal.id)}
        />
      {/if}
    {/snippet}
    {#snippet empty()}<Empty
        icon="terminal"
        title="No open terminals"
        text="One shows here as soon as a member opens it."
      />{/snippet}
  </ListTable>
</Page>
