<script lang="ts">
  import type { Question } from './confirm.svelte';
  import Field from './Field.svelte';
  import FormDialog from './FormDialog.svelte';

  let { question, onclose }: { question: Question; onclose: () => void } = $props();
  let reason: string = $state('');

  async function act(): Promise<void> {
    await question.action(reason.trim() || undefined);
  }
</script>

<FormDialog title={question.title} verb={question.verb} action={act} look="danger" {onclose}>
  <p class="muted">{question.text}</p>
  {#if question.takesReason}
    <Field label="Reason" hint="Optional. It shows in the list of logins and in the audit log.">
      <input maxlength="200" bind:value={reason} />
    </Field>
  {/if}
</FormDialog>
