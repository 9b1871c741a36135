<script lang="ts">
  import { untrack } from 'svelte';
  import { recordings, type RecordingPolicy, type RecordingRules } from '../../api/recordings';
  import AmountInput from '../../ui/AmountInput.svelte';
  import Check from '../../ui/Check.svelte';
  import Field from '../../ui/Field.svelte';
  import { DAY, formatName, SECONDS } from '../../ui/format';
  import FormDialog from '../../ui/FormDialog.svelte';
  import ListInput from '../../ui/ListInput.svelte';
  import TemplatesField from '../templates/TemplatesField.svelte';
  import ColleaguesField from './ColleaguesField.svelte';
  import { MODES } from './recording-modes';

  interface Props {
    policy?: RecordingPolicy;
    nameOf: (id: string) => string;
    onclose: () => void;
  }

  const BLANK: Required<RecordingRules> = {
    name: '',
    priority: 0,
    mode: 'automatic',
    subjects: [],
    labels: [],
    templates: [],
    keep_seconds: 0,
    keeps_keys: false,
    needs_reason: false,
    players: null,
    downloaders: null,
    needs_approval: false,
  };

  let { policy, nameOf, onclose }: Props = $props();
  const rules: Required<RecordingRules> = $state(untrack(() => ({ ...BLANK, ...policy?.rules })));

  async function save(): Promise<void> {
    await (policy ? recordings.updatePolicy(policy.id, rules) : recordings.createPolicy(rules));
  }
</script>

{#snippet limit(key: 'players' | 'downloaders', verb: string, hint: string)}
  <div class="stack">
    <Check
      label="Limit who may {verb}"
      {hint}
      bind:checked={() => rules[key] !== null, (isLimited) => (rules[key] = isLimited ? [] : null)}
    />
    {#if rules[key]}<ColleaguesField label="May {verb}" none="Nobody" {nameOf} bind:ids={rules[key]} />{/if}
  </div>
{/snippet}

<FormDialog title={policy ? `Edit ${policy.rules.name}` : 'New policy'} verb="Save" wide action={save} {onclose}>
  <div class="columns">
    <Field label="Name"><input required bind:value={rules.name} /></Field>
    <Field label="Priority" hint="Of the policies that match, the highest decides.">
      <input type="number" required bind:value={rules.priority} />
    </Field>
    <ColleaguesField label="Applies to" none="Everyone" {nameOf} bind:ids={rules.subjects} />
    <Field label="On machines with a label" hint="Like env=prod. With none, on all machines.">
      <ListInput label="On machines with a label" bind:value={rules.labels} />
    </Field>
    <TemplatesField bind:ids={rules.templates} />
    <Field label="Recording is" hint={MODES[rules.mode]}>
      <select bind:value={rules.mode}>
        {#each Object.keys(MODES) as value (value)}<option {value}>{formatName(value)}</option>{/each}
      </select>
    </Field>
    <Field label="Keep for" hint="From a recording’s end. If empty, the server’s setting applies.">
      <AmountInput
        label="Keep for"
        units={SECONDS}
        fallback={DAY}
        placeholder="Default"
        bind:value={() => rules.keep_seconds || undefined, (seconds) => (rules.keep_seconds = seconds ?? 0)}
      />
    </Field>
  </div>
  <Check
    label="Keep who typed what"
    hint="Only what was echoed, so not a password at its prompt."
    bind:checked={rules.keeps_keys}
  />
  <Check
    label="Require a reason"
    hint="To start or stop by hand, to play and to download."
    bind:checked={rules.needs_reason}
  />
  <Check
    label="Require approval"
    hint="Someone else must agree before anyone plays."
    bind:checked={rules.needs_approval}
  />
  <div class="columns">
    {@render limit('players', 'play', 'Otherwise the owner, and those who may play everyone’s.')}
    {@render limit('downloaders', 'download', 'Otherwise all who may play.')}
  </div>
</FormDialog>
