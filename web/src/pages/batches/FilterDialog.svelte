<!-- @component One action on all machines that match a filter. It acts on the very machines that it has shown. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import { batches, type BatchAction, type BatchFilter, type BatchItem, type CreateBatch } from '../../api/batches';
  import type { MachineState } from '../../api/types';
  import { followDirectory } from '../../state/lists';
  import { machines } from '../../state/machines';
  import { followPreview } from '../../state/preview.svelte';
  import AmountInput from '../../ui/AmountInput.svelte';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import Field from '../../ui/Field.svelte';
  import { DAY, formatCount, formatName, SECONDS } from '../../ui/format';
  import TextInput from '../../ui/TextInput.svelte';
  import { labelsOf } from '../machines/labels';
  import ActionFields from './ActionFields.svelte';
  import { ACTIONS, machineActions } from './actions';
  import BatchForm from './BatchForm.svelte';
  import { emptyDraft, requestOf, type Draft } from './draft';
  import Names from './Names.svelte';

  const STATES: MachineState[] = ['running', 'paused', 'stopped', 'failed', 'offline'];

  let { label = '', onclose }: { label?: string; onclose: () => void } = $props();
  let action: BatchAction = $state(machineActions()[0] ?? 'stop');
  let draft: Draft = $state(emptyDraft());
  const filter: BatchFilter & Record<'name' | 'label', string> = $state({
    name: '',
    label: untrack(() => label),
    owner: 'me',
    state: null,
    template: null,
  });
  let olderThan: number | undefined = $state();
  const directory = followDirectory();
  const templates: Map<string, string> = $derived(
    new Map(machines.items?.flatMap(({ template }) => (template ? [[template.id, template.name]] : []))),
  );

  // Only these two reach hosts. Asking for a like action gives the machines before its own fields are filled in.
  const preview = followPreview(
    (): CreateBatch => ({
      ...(action === 'exec' || action === 'relabel' ? { action: 'relabel', labels: {} } : { action: 'stop' }),
      filter: {
        ...filter,
        name: filter.name.trim() || null,
        label: filter.label.trim() || null,
        older_than_seconds: olderThan,
      },
    }),
    batches.preview,
  );
  const matches: BatchItem[] = $derived(preview.reply?.items ?? []);
  const ids: string[] = $derived(matches.map(({ target }) => target));
</script>

<BatchForm
  title="Bulk action"
  request={requestOf(action, ids, draft)}
  disabled={!preview.isCurrent || !ids.length}
  {onclose}
>
  <div class="columns">
    <Field label="Name contains"><TextInput bind:value={filter.name} /></Field>
    <Field label="With the label">
      <TextInput placeholder="name=value" suggestions={machines.items?.flatMap(labelsOf)} bind:value={filter.label} />
    </Field>
    <Field label="Owner">
      <select bind:value={filter.owner}>
        <option value="me">Me</option>
        <option value={null}>Anyone</option>
        {#each directory.value?.filter(({ is_group }) => !is_group) ?? [] as { id, name, email } (id)}
          <option value={id}>{email ?? name}</option>
        {/each}
      </select>
    </Field>
    <Field label="State">
      <select bind:value={filter.state}>
        <option value={null}>Any</option>
        {#each STATES as state (state)}<option value={state}>{formatName(state)}</option>{/each}
      </select>
    </Field>
    <Field label="Template">
      <select bind:value={filter.template}>
        <option value={null}>Any</option>
        {#each templates as [id, name] (id)}<option value={id}>{name}</option>{/each}
      </select>
    </Field>
    <Field label="Older than">
      <AmountInput label="Older than" units={SECONDS} fallback={DAY} placeholder="Any" bind:value={olderThan} />
    </Field>
  </div>
  <section aria-label="Matches" aria-live="polite" aria-busy={!preview.isCurrent}>
    {#if preview.refusal}
      <p class="warning note"><CodeSpans text={preview.refusal} /></p>
    {:else if preview.reply}
      <strong>Matches {formatCount(matches.length, 'machine')}</strong>
      {#if matches.length}<Names items={matches} />{/if}
    {/if}
  </section>
  <Field label="Action">
    <select bind:value={action}>
      {#each machineActions() as option (option)}<option value={option}>{ACTIONS[option].verb}</option>{/each}
    </select>
  </Field>
  <ActionFields {action} bind:draft />
</BatchForm>
