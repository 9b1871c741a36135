<script lang="ts">
  import { untrack } from 'svelte';
  import { api } from '../../api';
  import type { Snippet } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import AmountInput from '../../ui/AmountInput.svelte';
  import Check from '../../ui/Check.svelte';
  import Field from '../../ui/Field.svelte';
  import { SECONDS } from '../../ui/format';
  import FormDialog from '../../ui/FormDialog.svelte';
  import RowsField from '../../ui/RowsField.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import { BLANK_PARAMETER, BLANK_STEP, draftOf, requestOf, type Draft, type Parameter, type Step } from './draft';

  let { snippet, onclose }: { snippet?: Snippet; onclose: () => void } = $props();
  const draft: Draft = $state(draftOf(untrack(() => snippet)));

  async function save(): Promise<void> {
    await (snippet ? api.replaceSnippet(snippet.id, requestOf(draft)) : api.createSnippet(requestOf(draft)));
  }
</script>

<FormDialog title={snippet ? `Edit ${snippet.name}` : 'New snippet'} verb="Save" wide action={save} {onclose}>
  <div class="columns">
    <Field label="Name"><TextInput placeholder="deploy" required bind:value={draft.name} /></Field>
    <Field label="Description"><input bind:value={draft.description} /></Field>
  </div>
  <RowsField label="Parameters" noun="parameter" blank={BLANK_PARAMETER} bind:items={draft.parameters}>
    {#snippet row(parameter: Parameter)}
      <TextInput aria-label="Name of the parameter" placeholder="Name" required bind:value={parameter.name} />
      <input aria-label="Description of the parameter" placeholder="Description" bind:value={parameter.description} />
      <TextInput aria-label="Default of the parameter" placeholder="Default" bind:value={parameter.default} />
    {/snippet}
  </RowsField>
  <RowsField label="Steps" noun="step" blank={BLANK_STEP} bind:items={draft.steps}>
    {#snippet row(step: Step)}
      <fieldset class="card spacer" aria-label="Step {draft.steps.indexOf(step) + 1}">
        <div><TextInput aria-label="Command" placeholder="Command" required bind:value={step.command} /></div>
        <TextInput aria-label="Wait for" placeholder="Wait for a pattern, not its end" bind:value={step.wait_for} />
        <AmountInput label="Timeout" units={SECONDS} placeholder="Timeout" bind:value={step.timeout_seconds} />
        <label class="row small"><input type="checkbox" bind:checked={step.may_fail} />May fail</label>
      </fieldset>
    {/snippet}
  </RowsField>
  <p class="muted small">
    <code>{'{{name}}'}</code> in a command becomes that parameter’s value, as one word. Each step waits for the one before.
  </p>
  {#if account.can('snippet.share') || snippet?.is_shared}
    <Check label="Shared" hint="Everyone in the organization can run it." bind:checked={draft.is_shared} />
  {/if}
</FormDialog>

<style>
  fieldset {
    display: grid;
    grid-template-columns: minmax(0, 1fr) 190px auto;
    gap: var(--space-2);
    padding: var(--space-2);

    @media (max-width: 640px) {
      grid-template-columns: minmax(0, 1fr);
    }
  }

  fieldset > div {
    grid-column: 1 / -1;
    font-family: var(--font-mono);
    font-variant-ligatures: none;
  }
</style>
