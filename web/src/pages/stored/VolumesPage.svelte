<script lang="ts">
  import { api } from '../../api';
  import type { Machine, Volume } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followVolumes } from '../../state/lists';
  import { machines } from '../../state/machines';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatBytes } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Page from '../../ui/Page.svelte';
  import Time from '../../ui/Time.svelte';

  const HOME = 'home';

  const volumes = followVolumes();

  function mounts(machine: Machine, { name, owner_id }: Volume): boolean {
    const isNamed = machine.volumes.some((mount) => mount.name === name) || (machine.persistent_home && name === HOME);
    return isNamed && machine.owner_id === owner_id;
  }
</script>

<Page title="Volumes" text="Folders that outlive the sandboxes that mount them.">
  <ListTable list={volumes}>
    {#snippet headings()}<th>Name</th><th>Size</th><th class="wide-only">Created</th>{/snippet}
    {#snippet cells(volume: Volume)}
      {@const users = machines.items?.filter((machine) => mounts(machine, volume)).map(({ name }) => name)}
      <td class="main">
        <p class="clip">
          <strong>{volume.name}</strong>
          {#if volume.owner_id !== account.user?.id}<span class="muted">(another user’s)</span>{/if}
        </p>
        {#if users?.length}<p class="muted small clip">Mounted in {users.join(', ')}</p>{/if}
      </td>
      <td class="muted" title="As last measured">{formatBytes(Number(volume.size))}</td>
      <td class="muted wide-only"><Time at={volume.created_at} /></td>
    {/snippet}
    {#snippet actions({ id, name }: Volume)}
      {#if account.can('volume.delete')}<DeleteButton
          {name}
          text="Its files are removed. This cannot be undone."
          action={() => api.deleteVolume(id)}
        />{/if}
    {/snippet}
    {#snippet empty()}
      <Empty
        icon="folder"
        title="No volumes yet"
        text="Name one under “More” in a custom sandbox, and it is made for you."
      />
    {/snippet}
  </ListTable>
</Page>
