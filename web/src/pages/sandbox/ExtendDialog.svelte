<script lang="ts">
  import { api } from '../../api';
  import type { Machine } from '../../api/types';
  import AmountInput from '../../ui/AmountInput.svelte';
  import Field from '../../ui/Field.svelte';
  import { HOUR, SECONDS } from '../../ui/format';
  import FormDialog from '../../ui/FormDialog.svelte';
  import Time from '../../ui/Time.svelte';

  let { machine, onclose }: { machine: Machine; onclose: () => void } = $props();
  let seconds: number | undefined = $state(HOUR);

  async function extend(): Promise<void> {
    await api.extendMachine(machine.id, seconds ?? HOUR);
  }
</script>

<FormDialog title="Extend {machine.name}" verb="Extend" action={extend} {onclose}>
  {#if machine.expires_at}<p class="muted">It is deleted <Time at={machine.expires_at} />.</p>{/if}
  <Field label="Time to add">
    <AmountInput label="Time to add" units={SECONDS} fallback={HOUR} bind:value={seconds} />
  </Field>
</FormDialog>
