<script lang="ts">
  import type { System } from '../../api/types';
  import { createSandbox, openSandbox } from '../../state/machines';
  import { system } from '../../state/system.svelte';
  import AmountInput from '../../ui/AmountInput.svelte';
  import Field from '../../ui/Field.svelte';
  import { BYTES, CORES, SECONDS } from '../../ui/format';
  import FormDialog from '../../ui/FormDialog.svelte';

  const HOUR = 3600;

  let { onclose }: { onclose: () => void } = $props();
  let name: string = $state('');
  let cpu: number | undefined = $state();
  let memory: number | undefined = $state();
  let lifetime: number | undefined = $state();
  const defaults: System | undefined = $derived(system.current);

  async function create(): Promise<void> {
    // A refusal belongs in this form, so the page changes only after the reply.
    const machine = await createSandbox({ name: name.trim() || undefined, cpu, memory, ttl_seconds: lifetime });
    openSandbox(Promise.resolve(machine));
  }
</script>

<FormDialog title="Custom sandbox" verb="Create" action={create} {onclose}>
  <Field label="Name" hint="Letters, digits, hyphens, underscores and dots.">
    <input maxlength="63" placeholder="Made up if empty" autocapitalize="none" spellcheck="false" bind:value={name} />
  </Field>
  <div class="columns">
    <Field label="CPU">
      <AmountInput label="CPU" units={CORES} fallback={defaults && Number(defaults.default_cpu)} bind:value={cpu} />
    </Field>
    <Field label="Memory">
      <AmountInput
        label="Memory"
        units={BYTES}
        fallback={defaults && Number(defaults.default_memory)}
        bind:value={memory}
      />
    </Field>
  </div>
  <Field label="Lifetime" hint="The sandbox is deleted this long after it was created.">
    <AmountInput label="Lifetime" units={SECONDS} fallback={HOUR} placeholder="No limit" bind:value={lifetime} />
  </Field>
</FormDialog>
