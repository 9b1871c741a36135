<script lang="ts">
  import { account } from '../../state/account.svelte';
  import Button from '../../ui/Button.svelte';
  import Page from '../../ui/Page.svelte';
  import AddMemberDialog from './AddMemberDialog.svelte';
  import Invitations from './Invitations.svelte';
  import InviteDialog from './InviteDialog.svelte';
  import MemberTable from './MemberTable.svelte';

  let dialog: 'add' | 'invite' | undefined = $state();
  const onclose = (): void => (dialog = undefined);
</script>

<Page title="Members" text="The people in {account.user?.organization.name}.">
  {#snippet actions()}
    {#if account.can('member.invite')}
      <Button onclick={() => (dialog = 'add')}>Add member</Button>
      <Button look="primary" icon="plus" onclick={() => (dialog = 'invite')}>Invite</Button>
    {/if}
  {/snippet}
  <MemberTable kind="person" />
  <Invitations />
</Page>

{#if dialog === 'add'}<AddMemberDialog {onclose} />{:else if dialog === 'invite'}<InviteDialog {onclose} />{/if}
