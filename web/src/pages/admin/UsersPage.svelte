<script lang="ts">
  import { api } from '../../api';
  import type { EmailAndPassword, User } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followUsers } from '../../state/lists';
  import Button from '../../ui/Button.svelte';
  import CredentialFields from '../../ui/CredentialFields.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import Loading from '../../ui/Loading.svelte';
  import Page from '../../ui/Page.svelte';
  import Time from '../../ui/Time.svelte';

  const ROLES: Record<User['role'], string> = { admin: 'Administrator', member: 'Member' };

  const users = followUsers();
  let draft: EmailAndPassword | undefined = $state();

  async function add(): Promise<void> {
    if (draft) users.add(await api.createUser(draft));
  }
</script>

<Page title="Users" text="Everyone who can log in to this server.">
  {#snippet actions()}
    <Button look="primary" icon="plus" onclick={() => (draft = { email: '', password: '' })}>Add user</Button>
  {/snippet}

  <div class="card">
    {#if users.items}
      <table>
        <thead>
          <tr><th>Email</th><th>Role</th><th class="wide-only">Added</th></tr>
        </thead>
        <tbody>
          {#each users.items as user (user.id)}
            <tr>
              <td class="main clip">
                <strong>{user.email}</strong>
                {#if user.id === account.user?.id}<span class="muted">(you)</span>{/if}
              </td>
              <td>{ROLES[user.role]}</td>
              <td class="muted wide-only"><Time at={user.created_at} /></td>
            </tr>
          {/each}
        </tbody>
      </table>
    {:else}
      <Loading error={users.error} retry={() => users.reload()} />
    {/if}
  </div>
</Page>

{#if draft}
  <FormDialog title="Add a user" verb="Add" action={add} onclose={() => (draft = undefined)}>
    <CredentialFields bind:value={draft} isNew />
  </FormDialog>
{/if}
