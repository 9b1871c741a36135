<script lang="ts">
  import { recordings, type RecordingPolicy, type RecordingRules } from '../../api/recordings';
  import { followDirectory, followTemplateNames } from '../../state/lists';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatAmount, formatName, SECONDS } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Page from '../../ui/Page.svelte';
  import RecordingPolicyDialog from './RecordingPolicyDialog.svelte';

  const policies = followPages(recordings.policies, ['recording_policy.']);
  const directory = followDirectory();
  const templateNameOf = followTemplateNames();
  let opened: { policy?: RecordingPolicy } | undefined = $state.raw();

  function nameOf(id: string): string {
    const colleague = directory.value?.find((other) => other.id === id);
    return colleague?.email ?? colleague?.name ?? id;
  }

  function summaryOf(rules: RecordingRules): string {
    const names = (ids: string[] = []): string => ids.map(nameOf).join(', ');
    const machines = [...(rules.labels ?? []), ...(rules.templates ?? []).map(templateNameOf)];
    return [
      `For ${names(rules.subjects) || 'everyone'}`,
      machines.length && `on ${machines.join(' or ')}`,
      rules.keep_seconds && `kept ${formatAmount(rules.keep_seconds, SECONDS)}`,
      rules.keeps_keys && 'keeps who typed what',
      rules.needs_reason && 'needs a reason',
      rules.needs_approval && 'needs approval',
      rules.players && `played by ${names(rules.players) || 'nobody'}`,
      rules.downloaders && `downloaded by ${names(rules.downloaders) || 'nobody'}`,
    ]
      .filter(Boolean)
      .join(' · ');
  }
</script>

<Page title="Recording policies" text="What is recorded without being asked for, and who may see it.">
  {#snippet actions()}<Button look="primary" icon="plus" onclick={() => (opened = {})}>New policy</Button>{/snippet}

  <ListTable list={policies}>
    {#snippet headings()}<th>Policy</th><th class="wide-only">Priority</th>{/snippet}
    {#snippet cells({ rules }: RecordingPolicy)}
      <td class="main note">
        <strong>{rules.name}</strong>
        <Badge text={formatName(rules.mode ?? '')} tone={rules.mode === 'mandatory' ? 'accent' : 'muted'} />
        <p class="muted small">{summaryOf(rules)}</p>
      </td>
      <td class="muted wide-only">{rules.priority}</td>
    {/snippet}
    {#snippet actions(policy: RecordingPolicy)}
      <Button small label="Edit {policy.rules.name}" onclick={() => (opened = { policy })}>Edit</Button>
      <DeleteButton
        name={policy.rules.name ?? ''}
        text="Its recordings stay, and keep its rules on who may see them."
        action={() => recordings.deletePolicy(policy.id)}
      />
    {/snippet}
    {#snippet empty()}
      <Empty icon="record" title="No policies yet" text="Without one, a terminal is recorded only when someone asks." />
    {/snippet}
  </ListTable>
</Page>

{#if opened}<RecordingPolicyDialog {...opened} {nameOf} onclose={() => (opened = undefined)} />{/if}
