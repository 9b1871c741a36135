<script lang="ts">
  import { api } from '../../api';
  import type { Organization } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { follow } from '../../state/loaded.svelte';
  import Button from '../../ui/Button.svelte';
  import Field from '../../ui/Field.svelte';
  import { formatCount } from '../../ui/format';
  import FormDialog from '../../ui/FormDialog.svelte';
  import Loading from '../../ui/Loading.svelte';
  import Page from '../../ui/Page.svelte';
  import Part from '../../ui/Part.svelte';
  import { showSuccess } from '../../ui/toasts.svelte';
  import AddressRules from '../access/AddressRules.svelte';
  import ColleagueSelect from '../access/ColleagueSelect.svelte';
  import NewRuleButton from '../access/NewRuleButton.svelte';
  import OrganizationForm from './OrganizationForm.svelte';

  const loaded = follow(api.organization, ['organization.']);
  const organization: Organization | undefined = $derived(loaded.value);
  let heirId: string | undefined = $state();

  async function transfer(): Promise<void> {
    if (heirId) showSuccess(`${(await api.transferOrganization(heirId)).owner_name} now owns the organization.`);
    await account.refresh();
  }
</script>

<Page title="Organization" text="Its name, its owner, and what it asks of those who come in.">
  {#if organization}
    <OrganizationForm {organization} />
    <Part title="Address rules" text="A request must match the organization’s list, and any list that its user has.">
      {#snippet actions()}{#if account.can('organization.update')}<NewRuleButton />{/if}{/snippet}
      <AddressRules all />
    </Part>
    <Part
      title="Owner"
      text="{organization.owner_name} owns it. It has {formatCount(organization.member_count, 'member')}."
    >
      {#snippet actions()}
        {#if organization.owner_id === account.user?.id || account.can('organization.administer')}
          <Button onclick={() => (heirId = '')}>Transfer</Button>
        {/if}
      {/snippet}
    </Part>
  {:else}
    <Loading error={loaded.error} retry={() => loaded.reload()} />
  {/if}
</Page>

{#if heirId !== undefined}
  <FormDialog
    title="Transfer the organization"
    verb="Transfer"
    look="danger"
    action={transfer}
    onclose={() => (heirId = undefined)}
  >
    <Field label="New owner" hint="The present owner becomes an admin, and cannot take this back.">
      <ColleagueSelect
        offers={({ id, email }) => Boolean(email) && id !== organization?.owner_id}
        bind:value={heirId}
      />
    </Field>
  </FormDialog>
{/if}
