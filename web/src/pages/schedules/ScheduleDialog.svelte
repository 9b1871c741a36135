<script lang="ts">
  import { untrack } from 'svelte';
  import { hasCode } from '../../api/http';
  import { schedules, type Schedule } from '../../api/schedules';
  import type { Group } from '../../api/types';
  import { followGroups } from '../../state/lists';
  import { followPreview } from '../../state/preview.svelte';
  import AmountInput from '../../ui/AmountInput.svelte';
  import Check from '../../ui/Check.svelte';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import Field from '../../ui/Field.svelte';
  import { DAY, HOUR, MINUTE, SECONDS } from '../../ui/format';
  import FormDialog from '../../ui/FormDialog.svelte';
  import { isKnown } from '../../ui/region.svelte';
  import { canCreateFor } from '../batches/actions';
  import { draftOf, rulesOf, type Draft } from './draft';
  import TemplateFields from './TemplateFields.svelte';
  import TimeFields from './TimeFields.svelte';
  import { formatRun } from './wording';

  type Span = 'prewarm_seconds' | 'stop_after_seconds' | 'delete_after_seconds';

  let { schedule, onclose }: { schedule?: Schedule; onclose: () => void } = $props();
  let draft: Draft = $state(untrack(() => draftOf(schedule?.rules)));
  let allowsOverlap: boolean = $state(false);
  let wasRefused: boolean = $state(false);
  const allGroups = followGroups();
  const groups: Group[] = $derived(
    allGroups.value?.filter((group) => canCreateFor(group) || group.id === draft.group) ?? [],
  );
  const preview = followPreview(() => rulesOf(draft), schedules.preview);
  const overlaps: string[] = $derived(preview.reply?.overlaps.filter((name) => name !== schedule?.name) ?? []);
  const zone: string | undefined = $derived(isKnown(undefined, draft.timezone) ? draft.timezone : undefined);

  async function save(): Promise<void> {
    if (!draft.template) throw new Error('Choose a template.');
    const rules = { ...rulesOf(draft), allow_overlap: allowsOverlap };
    try {
      await (schedule ? schedules.update(schedule.id, rules) : schedules.create(rules));
    } catch (error) {
      if (!hasCode(error, 'schedule_overlap')) throw error;
      wasRefused = true;
      throw new Error(error.message.replace('set `allow_overlap`', 'tick “Allow the overlap”'), { cause: error });
    }
  }
</script>

{#snippet span(label: string, key: Span, fallback: number, placeholder: string)}
  <Field {label}><AmountInput {label} units={SECONDS} {fallback} {placeholder} bind:value={draft[key]} /></Field>
{/snippet}

<FormDialog title={schedule ? `Edit ${schedule.name}` : 'New schedule'} verb="Save" wide action={save} {onclose}>
  <div class="columns">
    <Field label="Name"><input placeholder="The template’s" bind:value={draft.name} /></Field>
    <Field label="A sandbox for">
      <select bind:value={draft.group}>
        <option value="">Me</option>
        {#each groups as { id, name } (id)}<option value={id}>Each member of {name}</option>{/each}
      </select>
    </Field>
  </div>
  <TemplateFields none="Choose" bind:template={draft.template} bind:parameters={draft.parameters} />
  <TimeFields bind:draft />
  <section class="card" aria-label="Next runs" aria-busy={!preview.isCurrent}>
    <strong>Next runs</strong>
    {#if preview.refusal}
      <p class="warning note"><CodeSpans text={preview.refusal} /></p>
    {:else if preview.reply?.next_runs.length}
      <ol>
        {#each preview.reply.next_runs as time (time)}<li>
            <time datetime={time}>{formatRun(time, zone)}</time>
          </li>{/each}
      </ol>
    {:else if preview.reply}
      <p class="warning">It would never run.</p>
    {/if}
  </section>
  <div class="fields">
    {@render span('Pre-warm for', 'prewarm_seconds', MINUTE, 'None')}
    {@render span('Stop after', 'stop_after_seconds', HOUR, 'Never')}
    {@render span('Delete after', 'delete_after_seconds', DAY, 'Default')}
  </div>
  <Field label="Command" hint="Optional. A script for sh, run in each sandbox at the run’s time.">
    <textarea rows="2" autocapitalize="none" spellcheck="false" bind:value={draft.command}></textarea>
  </Field>
  {#if overlaps.length || wasRefused}
    <Check
      label="Allow the overlap"
      hint={overlaps.length
        ? `Its runs overlap those of ${overlaps.join(', ')}.`
        : 'Its runs may overlap those of other schedules.'}
      bind:checked={allowsOverlap}
    />
  {/if}
</FormDialog>

<style>
  section {
    padding: var(--space-2) var(--space-3);
  }

  ol {
    padding: 0;
    columns: 220px;
    color: var(--muted);
    font-variant-numeric: tabular-nums;
    list-style-position: inside;
  }
</style>
