<!-- @component One member or service account, with as much of what is theirs as the user may see. -->
<script lang="ts">
  import { api } from '../../api';
  import type { User } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { follow } from '../../state/loaded.svelte';
  import { router } from '../../state/router.svelte';
  import Button from '../../ui/Button.svelte';
  import { formatName } from '../../ui/format';
  import Loading from '../../ui/Loading.svelte';
  import Page from '../../ui/Page.svelte';
  import Part from '../../ui/Part.svelte';
  import Time from '../../ui/Time.svelte';
  import { confirmRevokeLogins } from '../access/logins';
  import LoginTable from '../access/LoginTable.svelte';
  import NewTokenButton from '../access/NewTokenButton.svelte';
  import TokenTable from '../access/TokenTable.svelte';
  import UserTimeline from '../audit/UserTimeline.svelte';
  import LimitsPart from '../limits/LimitsPart.svelte';
  import QuotaView from '../limits/QuotaView.svelte';
  import AccountBadges from './AccountBadges.svelte';
  import MemberMenu from './MemberMenu.svelte';
  import { labelOf } from './members';

  let { id }: { id: string } = $props();
  const member = follow(() => api.user(id), ['member.', 'user.']);
  const user: User | undefined = $derived(member.error ? undefined : member.value);
  const isService: boolean = $derived(user?.kind === 'service');
</script>

{#if user}
  <Page title={labelOf(user)} text={isService ? 'A service account. It has tokens, and cannot log in.' : user.name}>
    {#snippet actions()}
      <MemberMenu {user} onremoved={() => router.redirect(router.path.replace(/\/[^/]+$/, ''))} />
    {/snippet}
    <dl class="card padded facts">
      <dt>Role</dt>
      <dd>{formatName(user.role)} <AccountBadges {user} /></dd>
      <dt>Extra permissions</dt>
      <dd>{user.extra_permissions.join(', ') || 'None'}</dd>
      <dt>Added</dt>
      <dd><Time at={user.created_at} /></dd>
    </dl>
    {#if !isService && account.can('login.read')}
      <Part title="Logins">
        {#snippet actions()}
          {#if account.can('login.revoke')}
            <Button onclick={() => confirmRevokeLogins(`Revoke all logins of ${labelOf(user)}?`, { user_id: id })}>
              Revoke all
            </Button>
          {/if}
        {/snippet}
        <LoginTable query={{ user_id: id }} />
      </Part>
    {/if}
    {#if account.can('token.read') || (isService && account.can('service_account.manage'))}
      <Part title="Tokens">
        {#snippet actions()}{#if isService && account.can('service_account.manage')}<NewTokenButton
              userId={id}
            />{/if}{/snippet}
        {#if account.can('token.read')}<TokenTable query={{ user_id: id }} ofService={isService} />{/if}
      </Part>
    {/if}
    {#if account.can('quota.read')}
      <LimitsPart title="Limits" text="Set for this member alone." path={`users/${id}/limits`} />
      <Part title="Quota" text="The limits in force, from wherever they are set.">
        <QuotaView holder={`users/${id}`} />
      </Part>
    {/if}
    {#if account.can('audit.read')}<Part title="Activity"><UserTimeline {id} /></Part>{/if}
  </Page>
{:else}
  <Loading error={member.error} retry={() => member.reload()} />
{/if}
