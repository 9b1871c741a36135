<script lang="ts">
  import { api } from '../../api';
  import type { Account } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import Check from '../../ui/Check.svelte';
  import { confirm, reveal } from '../../ui/confirm.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatMoment, formatName } from '../../ui/format';
  import FormDialog from '../../ui/FormDialog.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Menu, { type MenuItem } from '../../ui/Menu.svelte';
  import Page from '../../ui/Page.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';
  import { showError } from '../../ui/toasts.svelte';
  import RoleField from '../access/RoleField.svelte';
  import AccountBadges from './AccountBadges.svelte';
  import { labelOf } from './members';

  let q: string = $state('');
  let promoted: { user: Account; role: string } | undefined = $state();
  let recovered: { user: Account; dropsFactors: boolean } | undefined = $state();
  const accounts = followPages((page) => api.accounts({ q, ...page }), ['user.', 'member.']);

  function actionsOn(user: Account): MenuItem[] {
    const standing: MenuItem = user.is_blocked
      ? { text: 'Unblock', run: () => api.updateAccount(user.id, { is_blocked: false }).catch(showError) }
      : { text: 'Block', danger: true, run: () => confirmBlock(user) };
    return [
      { text: 'Platform role', run: () => (promoted = { user, role: user.platform_role ?? '' }) },
      ...(account.can('organization.administer')
        ? [{ text: 'Recover', run: () => (recovered = { user, dropsFactors: false }) }]
        : []),
      ...(user.id === account.user?.id ? [] : [standing]),
    ];
  }

  function confirmBlock(user: Account): void {
    confirm({
      title: `Block ${labelOf(user)}?`,
      text: 'They are shut out of every organization at once, until you unblock them.',
      verb: 'Block',
      action: () => api.updateAccount(user.id, { is_blocked: true }),
    });
  }

  async function promote(): Promise<void> {
    if (promoted) await api.updateAccount(promoted.user.id, { platform_role: promoted.role || null });
  }

  async function recover(): Promise<void> {
    if (!recovered) return;
    const { user, dropsFactors } = recovered;
    const { url, expires_at } = await api.recoverAccount(user.id, dropsFactors);
    const text = `Pass it on safely. It works once, until ${formatMoment(expires_at)}.`;
    reveal({ title: `Recovery link for ${labelOf(user)}`, text, label: 'Link', secret: url });
  }
</script>

<Page title="Accounts" text="Everyone on this server, whatever their organizations.">
  <TextInput type="search" aria-label="Search" placeholder="Search by name or email" bind:value={q} />
  <ListTable list={accounts}>
    {#snippet headings()}<th>Email</th><th>Platform role</th><th class="wide-only">Added</th>{/snippet}
    {#snippet cells(user: Account)}
      <td class="main note"><strong>{labelOf(user)}</strong> <AccountBadges {user} /></td>
      <td class={{ muted: !user.platform_role }}>{formatName(user.platform_role ?? 'none')}</td>
      <TimeCell at={user.created_at} />
    {/snippet}
    {#snippet actions(user: Account)}
      {#if account.can('user.manage')}<Menu
          label="Actions on {labelOf(user)}"
          icon="more"
          groups={[actionsOn(user)]}
        />{/if}
    {/snippet}
    {#snippet empty()}<Empty icon="search" title="Nobody matches" text="Try a shorter part of the name." />{/snippet}
  </ListTable>
</Page>

{#if promoted}
  <FormDialog title={labelOf(promoted.user)} verb="Save" action={promote} onclose={() => (promoted = undefined)}>
    <RoleField label="Platform role" none="None" isPlatform bind:value={promoted.role} />
  </FormDialog>
{:else if recovered}
  <FormDialog
    title="Recover {labelOf(recovered.user)}?"
    verb="Get a link"
    look="danger"
    action={recover}
    onclose={() => (recovered = undefined)}
  >
    <p class="muted">You get a link with which a new password can be chosen. First make sure who is asking.</p>
    <Check
      label="Remove their second factors"
      hint="For someone who has lost those too."
      bind:checked={recovered.dropsFactors}
    />
  </FormDialog>
{/if}
