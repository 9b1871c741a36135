<!-- @component Templates in rows, of which several can be installed or deleted at once. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import { request } from '../../api/http';
  import type { Template } from '../../api/templates';
  import { account } from '../../state/account.svelte';
  import type { Rows } from '../../state/loaded.svelte';
  import Button from '../../ui/Button.svelte';
  import { confirm } from '../../ui/confirm.svelte';
  import { formatCount, formatName, formatParts } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Menu from '../../ui/Menu.svelte';
  import { showError } from '../../ui/toasts.svelte';
  import BatchProgress from '../batches/BatchProgress.svelte';
  import { actionsOn } from './actions.svelte';
  import { KINDS } from './names';
  import StartButton from './StartButton.svelte';
  import TemplateBadges from './TemplateBadges.svelte';

  let { list, empty }: { list: Rows<Template>; empty: Snippet } = $props();
  let ticked: string[] = $state([]);
  let batchId: string | undefined = $state();
  const shown: string[] = $derived(list.rows?.map(({ id }) => id) ?? []);
  const ids: string[] = $derived(ticked.filter((id) => shown.includes(id)));

  async function run(action: 'install_templates' | 'delete_templates'): Promise<void> {
    batchId = (await request<{ id: string }>('POST', 'batches', { action, ids })).id;
    ticked = [];
  }

  function confirmDelete(): void {
    confirm({
      title: `Delete ${formatCount(ids.length, 'template')}?`,
      text: 'All their versions and reviews go with them. Sandboxes that were made from them stay.',
      verb: 'Delete',
      action: () => run('delete_templates'),
    });
  }
</script>

{#if ids.length}
  <div class="row" role="toolbar" aria-label="Selection">
    <strong class="spacer">{ids.length} selected</strong>
    {#if account.can('template.manage')}
      <Button onclick={() => run('install_templates').catch(showError)}>Install</Button>
    {/if}
    <Button onclick={confirmDelete}>Delete</Button>
  </div>
{/if}
<ListTable {list} {empty}>
  {#snippet headings()}
    <th>
      <input
        type="checkbox"
        aria-label="Select all"
        bind:checked={() => ids.length === shown.length, (all) => (ticked = all ? shown : [])}
      />
    </th>
    <th>Template</th><th class="wide-only">Kind</th><th class="wide-only">Owner</th><th class="wide-only">Seen by</th>
  {/snippet}
  {#snippet cells(template: Template)}
    <td><input type="checkbox" aria-label="Select {template.name}" value={template.id} bind:group={ticked} /></td>
    <td class="main note">
      <a href="templates/{template.id}"><strong>{template.title}</strong></a>
      <TemplateBadges {template} />
      <p class="muted small">{formatParts([template.name, template.default_version])}</p>
    </td>
    <td class="muted wide-only">{KINDS[template.kind]}</td>
    <td class="muted wide-only">{template.owner_name}</td>
    <td class="muted wide-only">{formatName(template.visibility)}</td>
  {/snippet}
  {#snippet actions(template: Template)}
    <StartButton {template} small />
    <Menu label="Actions on {template.name}" icon="more" groups={actionsOn(template)} />
  {/snippet}
</ListTable>

{#if batchId}<BatchProgress {batchId} onclose={() => (batchId = undefined)} />{/if}
