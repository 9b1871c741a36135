<script lang="ts">
  import { untrack } from 'svelte';
  import { webhooks, type Webhook, type WebhookFormat } from '../../api/webhooks';
  import Button from '../../ui/Button.svelte';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import PairsField from '../sandbox/PairsField.svelte';
  import { changesIn, draftOf, NOTIFICATION, type Draft } from './draft';
  import EventsField from './EventsField.svelte';
  import FilterFields from './FilterFields.svelte';
  import { FORMATS, PAGERDUTY_URL } from './formats';
  import { revealSecret } from './outcomes';

  interface Props {
    webhook?: Webhook;
    /** It takes its owner's notifications, and nothing else. */
    personal?: boolean;
    onclose: () => void;
  }

  let { webhook, personal = false, onclose }: Props = $props();
  const draft: Draft = $state(untrack(() => draftOf(webhook, personal ? [NOTIFICATION] : [])));
  const hasKey: boolean = $derived(webhook?.format === 'pagerduty');
  const isCut: boolean = $derived(draft.url === webhook?.url && draft.url.endsWith('…'));

  function setFormat(format: WebhookFormat): void {
    draft.format = format;
    if (['', PAGERDUTY_URL].includes(draft.url)) draft.url = format === 'pagerduty' ? PAGERDUTY_URL : '';
  }

  async function save(): Promise<void> {
    const changes = changesIn(draft, webhook);
    if (draft.url.includes('…') && !isCut) throw new Error('Only the start of the address was shown. Give all of it.');
    if (webhook) await webhooks.update(webhook.id, changes);
    else revealSecret(await webhooks.create({ ...changes, url: draft.url.trim(), events: draft.events }));
  }
</script>

<FormDialog
  title={webhook ? `Edit ${webhook.name}` : personal ? 'New personal webhook' : 'New webhook'}
  verb={webhook ? 'Save' : 'Create'}
  wide
  action={save}
  {onclose}
>
  <div class="columns">
    <Field label="Name"><TextInput placeholder="The address’s host" bind:value={draft.name} /></Field>
    <Field label="Format">
      <select bind:value={() => draft.format, setFormat}>
        {#each Object.entries(FORMATS) as [value, { title }] (value)}<option {value}>{title}</option>{/each}
      </select>
    </Field>
  </div>
  <Field
    label="Address"
    hint={isCut ? 'The rest is a secret. It stays unless you give a new address.' : FORMATS[draft.format].hint}
  >
    <TextInput type="url" required placeholder="https://" bind:value={draft.url} />
  </Field>
  {#if draft.format === 'pagerduty'}
    <Field label="Routing key" hint="The integration key of a service.">
      <TextInput required={!hasKey} placeholder={hasKey ? 'Unchanged' : ''} bind:value={draft.routingKey} />
    </Field>
  {/if}
  {#if !personal}
    <EventsField bind:events={draft.events} />
    <FilterFields bind:filter={draft.filter} />
  {/if}
  {#if draft.headers}
    <PairsField label="Extra headers" noun="header" bind:pairs={draft.headers} />
  {:else}
    <div class="row">
      <p class="spacer note">
        <strong>Extra headers</strong> <span class="muted">{webhook?.header_names.join(', ')}</span>
      </p>
      <Button small onclick={() => (draft.headers = [])}>Replace them</Button>
    </div>
  {/if}
</FormDialog>
