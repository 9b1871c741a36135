<script lang="ts">
  import { api } from '../../api';
  import { account } from '../../state/account.svelte';
  import { router } from '../../state/router.svelte';
  import Button from '../../ui/Button.svelte';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import Page from '../../ui/Page.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import RoleField from '../access/RoleField.svelte';
  import MemberTable from './MemberTable.svelte';

  let draft: { name: string; role: string } | undefined = $state();

  async function add(): Promise<void> {
    if (draft) router.go(`admin/services/${(await api.createServiceAccount(draft.name, draft.role)).id}`);
  }
</script>

<Page title="Service accounts" text="Members that are programs. Each has a role and tokens.">
  {#snippet actions()}
    {#if account.can('service_account.manage')}
      <Button look="primary" icon="plus" onclick={() => (draft = { name: '', role: 'member' })}>Add</Button>
    {/if}
  {/snippet}
  <MemberTable kind="service" />
</Page>

{#if draft}
  <FormDialog title="Add a service account" verb="Add" action={add} onclose={() => (draft = undefined)}>
    <Field label="Name"><TextInput placeholder="deploy" required bind:value={draft.name} /></Field>
    <RoleField bind:value={draft.role} />
  </FormDialog>
{/if}
