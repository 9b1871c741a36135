<script lang="ts">
  import { api } from '../../api';
  import type { Factor } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import { confirm } from '../../ui/confirm.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatCount } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Page from '../../ui/Page.svelte';
  import Part from '../../ui/Part.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';
  import BackupCodes from '../factors/BackupCodes.svelte';
  import Enroll from '../factors/Enroll.svelte';

  const factors = followPages(api.factors, ['factor.']);
  let isAdding: boolean = $state(false);
  let codes: string[] | undefined = $state.raw();

  async function close(): Promise<void> {
    [isAdding, codes] = [false, undefined];
    await account.refresh();
  }

  function confirmRenew(): void {
    confirm({
      title: 'Renew your backup codes?',
      text: 'You get ten new ones, and the old ones stop working.',
      verb: 'Renew',
      action: async () => (codes = (await api.renewBackupCodes()).backup_codes),
    });
  }
</script>

<Page title="Second factors" text="With one, your password alone lets nobody in. A passkey also logs you in by itself.">
  {#snippet actions()}<Button look="primary" icon="plus" onclick={() => (isAdding = true)}>Add factor</Button>{/snippet}

  <ListTable list={factors}>
    {#snippet headings()}<th>Name</th><th class="wide-only">Added</th><th class="wide-only">Last used</th>{/snippet}
    {#snippet cells({ name, kind, created_at, used_at }: Factor)}
      <td class="main clip"><strong>{name}</strong> <Badge text={kind === 'totp' ? 'App' : 'Passkey'} /></td>
      <TimeCell at={created_at} />
      <TimeCell at={used_at} />
    {/snippet}
    {#snippet actions({ id, name }: Factor)}
      <DeleteButton
        verb="Remove"
        {name}
        text={factors.rows?.length === 1
          ? 'It is your last, so your backup codes and trusted devices go with it.'
          : 'Your other factors keep working.'}
        action={() => api.deleteFactor(id).then(close)}
      />
    {/snippet}
    {#snippet empty()}
      <Empty
        icon="shield"
        title="No second factor yet"
        text="Add an authenticator app or a passkey. It takes a minute."
      />
    {/snippet}
  </ListTable>
  {#if account.user?.has_second_factor}
    <Part
      title="Backup codes"
      text="{formatCount(account.user.backup_codes_left, 'code')} left. Each works once, in place of a factor."
    >
      {#snippet actions()}<Button onclick={confirmRenew}>Renew</Button>{/snippet}
    </Part>
  {/if}
</Page>

{#if isAdding}
  <Dialog title="Add a second factor" onclose={close}><Enroll ondone={close} /></Dialog>
{:else if codes}
  <Dialog title="Backup codes" onclose={close}><BackupCodes {codes} ondone={close} /></Dialog>
{/if}
