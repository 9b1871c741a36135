<script lang="ts">
  import { api } from '../../api';
  import type { CreateAddressRule } from '../../api/types';
  import Button from '../../ui/Button.svelte';
  import ExpiryField from '../../ui/ExpiryField.svelte';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import ColleagueSelect from './ColleagueSelect.svelte';

  let { isPersonal = false }: { isPersonal?: boolean } = $props();
  let draft: { range: string; note: string; userId: string; seconds?: number } | undefined = $state();

  async function add(): Promise<void> {
    if (!draft) return;
    const { range, note, userId, seconds } = draft;
    const whom: Partial<CreateAddressRule> = isPersonal ? { is_personal: true } : { user_id: userId || undefined };
    await api.createAddressRule({ range, note, expires_in: seconds, ...whom });
  }
</script>

<Button
  look={isPersonal ? 'primary' : 'plain'}
  icon="plus"
  onclick={() => (draft = { range: '', note: '', userId: '' })}
>
  Add rule
</Button>
{#if draft}
  <FormDialog title="Allow addresses" verb="Add" action={add} onclose={() => (draft = undefined)}>
    <Field label="Address or range" hint="A rule that would lock you out is refused.">
      <TextInput placeholder="192.0.2.0/24" required bind:value={draft.range} />
    </Field>
    {#if !isPersonal}
      <Field label="For"><ColleagueSelect none="Everyone" bind:value={draft.userId} /></Field>
    {/if}
    <Field label="Note"><input bind:value={draft.note} /></Field>
    <ExpiryField bind:value={draft.seconds} />
  </FormDialog>
{/if}
