<script lang="ts">
  import { api } from '../../api';
  import type { Query } from '../../api/http';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import { machines } from '../../state/machines';
  import Button from '../../ui/Button.svelte';
  import DownloadButton from '../../ui/DownloadButton.svelte';
  import Field from '../../ui/Field.svelte';
  import Form from '../../ui/Form.svelte';
  import Page from '../../ui/Page.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import EventTable from './EventTable.svelte';
  import VerifyDialog from './VerifyDialog.svelte';

  const TEXT_FILTERS = [
    ['actor', 'Actor', 'Email or id'],
    ['type', 'Type', 'Such as login.*'],
    ['object_id', 'Object', 'Id'],
    ['machine_id', 'Machine', 'Name or id'],
    ['address', 'Address', '192.0.2.1'],
    ['client', 'Client', 'As it calls itself'],
  ] as const;
  const BLANK = {
    actor: '',
    type: '',
    object_id: '',
    machine_id: '',
    address: '',
    client: '',
    result: '',
    since: '',
    until: '',
  };

  let draft = $state({ ...BLANK, all: !account.can('audit.read') });
  let query: Query = $state.raw(queryOf());
  let isVerifying: boolean = $state(false);
  const events = followPages((page) => api.audit({ ...query, limit: 50, ...page }));

  function queryOf(): Query {
    const moment = (local: string): string => local && new Date(local).toISOString();
    const machine_id = machines.items?.find(({ name }) => name === draft.machine_id.trim())?.id ?? draft.machine_id;
    return { ...draft, machine_id, since: moment(draft.since), until: moment(draft.until) };
  }

  async function filter(): Promise<void> {
    query = queryOf();
  }

  function clear(): void {
    draft = { ...draft, ...BLANK };
    query = queryOf();
  }
</script>

<Page title="Audit log" text="Every change and every refusal. An export holds all that the filter finds.">
  {#snippet actions()}
    {#if account.can('audit.read_all')}<Button onclick={() => (isVerifying = true)}>Verify</Button>{/if}
    {#each ['csv', 'json'] as format (format)}
      <DownloadButton name="audit.{format}" load={() => api.exportAudit({ ...query, format })} />
    {/each}
  {/snippet}

  <div class="card padded">
    <Form verb="Filter" action={filter}>
      <div class="fields">
        {#each TEXT_FILTERS as [key, label, placeholder] (key)}
          <Field {label}><TextInput {placeholder} bind:value={draft[key]} /></Field>
        {/each}
        <Field label="Result">
          <select bind:value={draft.result}>
            <option value="">Any</option><option value="ok">Done</option><option value="refused">Refused</option>
          </select>
        </Field>
        <Field label="From"><input type="datetime-local" bind:value={draft.since} /></Field>
        <Field label="Before"><input type="datetime-local" bind:value={draft.until} /></Field>
        {#if account.can('audit.read') && account.can('audit.read_all')}
          <Field label="Organizations">
            <select bind:value={draft.all}>
              <option value={false}>This one</option><option value={true}>All</option>
            </select>
          </Field>
        {/if}
      </div>
      {#snippet secondary()}<Button onclick={clear}>Clear</Button>{/snippet}
    </Form>
  </div>
  <EventTable list={events} emptyText="Nothing matches. Each filter must match in full, so try fewer." />
</Page>

{#if isVerifying}<VerifyDialog onclose={() => (isVerifying = false)} />{/if}
