<script lang="ts">
  import { templates, type Template, type TemplateVersion, type VersionStatus } from '../../api/templates';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import { confirm } from '../../ui/confirm.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import type { Tone } from '../../ui/Dot.svelte';
  import { formatName } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Menu, { type MenuItem } from '../../ui/Menu.svelte';
  import Part from '../../ui/Part.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';
  import { showError } from '../../ui/toasts.svelte';
  import { change, downloadToml, start } from './actions.svelte';
  import DiffDialog from './DiffDialog.svelte';
  import { canEdit, canStart, RUN_TONES } from './names';
  import RecipeDialog from './recipe/RecipeDialog.svelte';
  import VersionFacts from './recipe/VersionFacts.svelte';

  type Row = TemplateVersion & { id: string };

  const STATUSES: Record<VersionStatus, { tone: Tone; verb: string; from: VersionStatus[] }> = {
    draft: { tone: 'muted', verb: 'Back to draft', from: ['testing'] },
    testing: { tone: 'warning', verb: 'Move to testing', from: ['draft'] },
    stable: { tone: 'good', verb: 'Publish', from: ['draft', 'testing', 'deprecated'] },
    deprecated: { tone: 'danger', verb: 'Deprecate', from: ['stable'] },
  };

  let { template }: { template: Template } = $props();
  const id: string = $derived(template.id);
  const isEditor: boolean = $derived(canEdit(template));
  const versions = followPages(
    async () => ({ items: (await templates.versions(id)).items.map((item): Row => ({ ...item, id: item.version })) }),
    ['template.'],
  );
  const rows: Row[] = $derived(versions.rows ?? []);
  const usual: Row | undefined = $derived(rows.find(({ is_default }) => is_default));
  /** The stable version below the default. */
  const previous: Row | undefined = $derived(
    usual && rows.slice(rows.indexOf(usual) + 1).find(({ status }) => status === 'stable'),
  );
  let opened: { kind: 'show' | 'diff' | 'add' | 'edit'; row: Row } | undefined = $state.raw();
  const onclose = (): void => (opened = undefined);

  function actionsOn(row: Row): MenuItem[][] {
    const { version, status, is_default } = row;
    const item = (text: string, kind: NonNullable<typeof opened>['kind']): MenuItem => ({
      text,
      run: () => (opened = { kind, row }),
    });
    const moves = (Object.keys(STATUSES) as VersionStatus[])
      .filter((to) => isEditor && !is_default && STATUSES[to].from.includes(status))
      .map((to) => ({ text: STATUSES[to].verb, run: () => templates.setStatus(id, version, to).catch(showError) }));
    const makeDefault = { text: 'Make the default', run: () => change(template, { default_version: version }) };
    return [
      [
        canStart(template) && { text: 'Start', run: () => startVersion(version) },
        rows.length > 1 && item('Compare', 'diff'),
        { text: 'Download as TOML', run: () => downloadToml(template, version) },
      ],
      [isEditor && status === 'draft' && item('Edit', 'edit'), isEditor && item('New version from this', 'add')],
      [...moves, isEditor && status === 'stable' && !is_default && makeDefault],
      [isEditor && !is_default && { text: 'Delete', danger: true, run: () => confirmDelete(version) }],
    ].map((items) => items.filter((entry) => entry !== false));
  }

  function startVersion(version: string): void {
    templates
      .version(id, version)
      .then(({ resolved }) => start(template, version, resolved.parameters ?? []), showError);
  }

  function confirmDelete(version: string): void {
    confirm({
      title: `Delete version ${version}?`,
      text: 'Sandboxes that were made from it stay.',
      verb: 'Delete',
      action: () => templates.deleteVersion(id, version),
    });
  }

  function confirmRollback(): void {
    confirm({
      title: `Roll back to ${previous?.version}?`,
      text: `It becomes the default, and ${usual?.version} is deprecated. Sandboxes that exist do not change.`,
      verb: 'Roll back',
      action: () => templates.rollBack(id),
    });
  }
</script>

<Part title="Versions" text="Only a draft can be edited, and only a stable one can be the default.">
  {#snippet actions()}
    {#if isEditor && previous}<Button onclick={confirmRollback}>Roll back</Button>{/if}
    {#if isEditor && usual}
      <Button icon="plus" onclick={() => (opened = { kind: 'add', row: usual })}>New version</Button>
    {/if}
  {/snippet}
  <ListTable list={versions}>
    {#snippet headings()}<th>Version</th><th class="wide-only">Added</th>{/snippet}
    {#snippet cells(row: Row)}
      <td class="main note">
        <button class="link" onclick={() => (opened = { kind: 'show', row })}><strong>{row.version}</strong></button>
        <Badge text={formatName(row.status)} tone={STATUSES[row.status].tone} />
        {#if row.is_default}<Badge text="Default" tone="accent" />{/if}
        {#if row.test_state}<Badge text="Tests {row.test_state}" tone={RUN_TONES[row.test_state]} />{/if}
        {#if row.recipe.notes}<p class="muted small prose">{row.recipe.notes}</p>{/if}
      </td>
      <TimeCell at={row.created_at} />
    {/snippet}
    {#snippet actions(row: Row)}<Menu label="Actions on {row.version}" icon="more" groups={actionsOn(row)} />{/snippet}
    {#snippet empty()}<p class="muted padded">No version is open to you.</p>{/snippet}
  </ListTable>
</Part>

{#if opened?.kind === 'show'}
  <Dialog title="Version {opened.row.version}" wide {onclose}>
    <VersionFacts {id} version={opened.row.version} />
  </Dialog>
{:else if opened?.kind === 'diff'}
  <DiffDialog {id} versions={rows.map(({ version }) => version)} version={opened.row.version} {onclose} />
{:else if opened}
  <RecipeDialog {template} base={opened.row} replaces={opened.kind === 'edit'} {onclose} />
{/if}
