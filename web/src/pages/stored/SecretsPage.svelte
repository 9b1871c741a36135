<script lang="ts">
  import { api } from '../../api';
  import type { StoredSecret } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followSecrets } from '../../state/lists';
  import Button from '../../ui/Button.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Empty from '../../ui/Empty.svelte';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Page from '../../ui/Page.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import Time from '../../ui/Time.svelte';

  const secrets = followSecrets();
  let draft: { name: string; value: string; isNew: boolean } | undefined = $state();
  const isTaken: boolean = $derived(secrets.items?.some(({ name }) => name === draft?.name.trim()) ?? false);

  async function store(): Promise<void> {
    if (draft) await api.storeSecret(draft.name.trim(), draft.value);
  }
</script>

<Page title="Secrets" text="Variables for your sandboxes, stored encrypted and never shown again.">
  {#snippet actions()}
    {#if account.can('secret.update')}
      <Button look="primary" icon="plus" onclick={() => (draft = { name: '', value: '', isNew: true })}>
        Add secret
      </Button>{/if}
  {/snippet}

  <ListTable list={secrets}>
    {#snippet headings()}<th>Name</th><th class="wide-only">Stored</th>{/snippet}
    {#snippet cells({ name, updated_at }: StoredSecret)}
      <td class="main clip"><strong>{name}</strong></td>
      <td class="muted wide-only"><Time at={updated_at} /></td>
    {/snippet}
    {#snippet actions({ name }: StoredSecret)}
      {#if account.can('secret.update')}
        <Button small label="Replace {name}" onclick={() => (draft = { name, value: '', isNew: false })}>
          Replace
        </Button>
        <DeleteButton
          {name}
          text="Programs that are running keep its value. This cannot be undone."
          action={() => api.deleteSecret(name)}
        />{/if}
    {/snippet}
    {#snippet empty()}
      <Empty
        icon="key"
        title="No secrets yet"
        text="Add a token or a key, then choose it under “More” in a custom sandbox."
      />
    {/snippet}
  </ListTable>
</Page>

{#if draft}
  <FormDialog
    title={draft.isNew ? 'Add a secret' : `Replace ${draft.name}`}
    verb={isTaken ? 'Replace' : 'Store'}
    action={store}
    onclose={() => (draft = undefined)}
  >
    {#if draft.isNew}
      <Field
        label="Name"
        hint={isTaken ? 'You have a secret of this name. Its value is replaced.' : 'Also the name of its variable.'}
      >
        <TextInput placeholder="API_TOKEN" required bind:value={draft.name} />
      </Field>
    {/if}
    <Field label="Value" hint="Whoever may run a program in a sandbox that has it can read it there.">
      <textarea rows="3" autocapitalize="none" autocomplete="off" spellcheck="false" required bind:value={draft.value}
      ></textarea>
    </Field>
  </FormDialog>
{/if}
