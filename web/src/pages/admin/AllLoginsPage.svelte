<script lang="ts">
  import { account } from '../../state/account.svelte';
  import Button from '../../ui/Button.svelte';
  import Field from '../../ui/Field.svelte';
  import Page from '../../ui/Page.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import ColleagueSelect from '../access/ColleagueSelect.svelte';
  import { confirmRevokeLogins } from '../access/logins';
  import LoginTable from '../access/LoginTable.svelte';

  let user_id: string = $state('');
  let address: string = $state('');
  let ended: boolean | '' = $state(false);

  function revoke(): void {
    if (user_id) confirmRevokeLogins('Revoke all logins of this member?', { user_id });
    else confirmRevokeLogins('Revoke everyone’s logins?', { all: true });
  }
</script>

<Page title="Logins" text="Who is logged in to this organization, and from where.">
  {#snippet actions()}
    {#if account.can('login.revoke')}<Button onclick={revoke}>
        Revoke {user_id ? 'this member’s' : 'everyone’s'}
      </Button>{/if}
  {/snippet}
  <div class="fields">
    <Field label="Member">
      <ColleagueSelect none="Everyone" offers={({ email }) => Boolean(email)} bind:value={user_id} />
    </Field>
    <Field label="State">
      <select bind:value={ended}>
        <option value={false}>Active</option><option value={true}>Ended</option><option value="">Any</option>
      </select>
    </Field>
    <Field label="Address"><TextInput type="search" placeholder="In full" bind:value={address} /></Field>
  </div>
  <LoginTable query={{ ...(user_id ? { user_id } : { all: true }), address, ended }} />
</Page>
