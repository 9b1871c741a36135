<script lang="ts">
  import { templates, type Template, type TestRun } from '../../api/templates';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Check from '../../ui/Check.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatDuration, formatName, formatParts } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Menu, { type MenuItem } from '../../ui/Menu.svelte';
  import Icon from '../../ui/Icon.svelte';
  import Part from '../../ui/Part.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';
  import { showError } from '../../ui/toasts.svelte';
  import { change } from './actions.svelte';
  import { canEdit, RUN_TONES } from './names';
  import Outcome from './Outcome.svelte';

  let { template }: { template: Template } = $props();
  const id: string = $derived(template.id);
  const runs = followPages((page) => templates.testRuns(id, { limit: 20, ...page }), ['template.tested']);
  const versions = followPages(() => templates.versions(id), ['template.updated']);
  const testable: MenuItem[] = $derived(
    versions.rows?.map(({ version, status }) => ({
      text: `${version} (${status})`,
      run: () => templates.test(id, version).catch(showError),
    })) ?? [],
  );
</script>

<Part title="Test runs" text="Each starts a sandbox of its own, and runs a version’s tests in it.">
  {#snippet actions()}
    {#if canEdit(template)}
      <Menu label="Run tests" heading="Of which version?" groups={[testable]}>
        Run tests<Icon name="down" size={12} />
      </Menu>
    {/if}
  {/snippet}
  {#if canEdit(template)}
    <div class="card padded">
      <Check
        label="Require tests"
        hint="A version can be published only once its tests have passed."
        bind:checked={() => template.requires_tests, (requires_tests) => change(template, { requires_tests })}
      />
    </div>
  {/if}
  <ListTable list={runs}>
    {#snippet headings()}<th>Run</th><th class="wide-only">Started</th>{/snippet}
    {#snippet cells({ version, state, results, created_at }: TestRun)}
      <td class="main note">
        <p><strong>{version}</strong> <Badge text={formatName(state)} tone={RUN_TONES[state]} /></p>
        {#each results as { name, type, fault, duration_ms, output }, index (index)}
          <Outcome
            {name}
            {fault}
            {output}
            state={fault ? 'failed' : 'succeeded'}
            detail={formatParts([type !== 'startup' && formatName(type), formatDuration(duration_ms)])}
          />
        {/each}
      </td>
      <TimeCell at={created_at} />
    {/snippet}
    {#snippet empty()}
      <Empty
        icon="check"
        title="No runs yet"
        text="Even without tests of its own, a run checks that a version starts."
      />
    {/snippet}
  </ListTable>
</Part>
