<!-- @component The files that a set-up writes, and the steps that it then runs. -->
<script lang="ts">
  import type { RecipeFile, RecipeStep } from '../../../api/templates';
  import AmountInput from '../../../ui/AmountInput.svelte';
  import Check from '../../../ui/Check.svelte';
  import Field from '../../../ui/Field.svelte';
  import { MINUTE, SECONDS } from '../../../ui/format';
  import RowsField from '../../../ui/RowsField.svelte';
  import TextInput from '../../../ui/TextInput.svelte';
  import type { RecipeDraft } from './draft';
  import ScriptInput from './ScriptInput.svelte';

  let { draft = $bindable() }: { draft: RecipeDraft } = $props();
</script>

<RowsField label="Files" noun="file" boxed blank={{ path: '', content: '' }} bind:items={draft.files}>
  {#snippet row(file: RecipeFile)}
    <div class="columns">
      <Field label="Path"><TextInput required placeholder="~/.bashrc" bind:value={file.path} /></Field>
      <Field label="Mode"><input inputmode="numeric" placeholder="0644" bind:value={file.mode} /></Field>
    </div>
    <Field label="Content"><ScriptInput bind:value={file.content} /></Field>
  {/snippet}
</RowsField>
<RowsField label="Set-up steps" noun="step" boxed blank={{ name: '', run: '' }} bind:items={draft.steps}>
  {#snippet row(step: RecipeStep)}
    <div class="columns">
      <Field label="Name of the step"><TextInput required bind:value={step.name} /></Field>
      <Field label="Time limit">
        <AmountInput
          label="Time limit"
          units={SECONDS}
          fallback={30 * MINUTE}
          bind:value={() => step.timeout_seconds ?? undefined, (seconds) => (step.timeout_seconds = seconds)}
        />
      </Field>
    </div>
    <Field label="Script"><ScriptInput required placeholder="For sh -e" bind:value={step.run} /></Field>
    <Check
      label="Run in each sandbox"
      hint="It is not cached, runs after the others, and gets that sandbox’s variables and secrets."
      bind:checked={() => step.cache === false, (isEach) => (step.cache = isEach ? false : undefined)}
    />
  {/snippet}
</RowsField>
