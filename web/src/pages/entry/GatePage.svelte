<!-- @component Stands before everything else until the user has the second factor that the organization demands. -->
<script lang="ts">
  import { account } from '../../state/account.svelte';
  import { enterOrganization, logOut, otherOrganizations } from '../../state/leave';
  import Form from '../../ui/Form.svelte';
  import ShowFactor from '../factors/ShowFactor.svelte';
  import Entry from './Entry.svelte';

  const needsTrust: boolean = $derived(account.user?.needs_trusted_device ?? false);
  const demand: string = $derived(needsTrust ? 'admits only trusted devices' : 'requires a second factor');
</script>

<Entry
  title={account.user?.has_second_factor ? 'Confirm that it is you' : 'Set up a second factor'}
  text="{account.user?.organization.name} {demand}."
>
  {#key needsTrust}<ShowFactor mustTrust={needsTrust} ondone={() => account.refresh()} />{/key}
  {#each otherOrganizations() as { id, name } (id)}
    <Form verb="Switch to {name}" look="quiet" action={() => enterOrganization(id)} />
  {/each}
  <Form verb="Log out" look="quiet" action={logOut} />
</Entry>
