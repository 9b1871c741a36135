<!-- @component Templates in rows, of which several can be installed or deleted at once. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import type { Template } from '../../api/templates';
  import { account } from '../../state/account.svelte';
  import type { Rows } from '../../state/loaded.svelte';
  import Button from '../../ui/Button.svelte';
  import { formatName, formatParts } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Menu from '../../ui/Menu.svelte';
  import SelectionDialog, { type Selection } from '../batches/SelectionDialog.svelte';
  import { actionsOn } from './actions.svelte';
  import { KINDS } from './names';
  import StartButton from './StartButton.svelte';
  import TemplateBadges from './TemplateBadges.svelte';

  let { list, empty }: { list: Rows<Template>; empty: Snippet } = $props();
  let selection: Selection | undefined = $state.raw();
</script>

<ListTable {list} {empty}>
  {#snippet headings()}
    <th>Template</th><th class="wide-only">Kind</th><th class="wide-only">Owner</th><th class="wide-only">
      Visibility
    </th>
  {/snippet}
  {#snippet cells(template: Template)}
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
  {#snippet bulk(items: Template[])}
    {#if account.can('template.manage')}
      <Button small onclick={() => (selection = { action: 'install_templates', items })}>Install</Button>
    {/if}
    <Button small onclick={() => (selection = { action: 'delete_templates', items })}>Delete</Button>
  {/snippet}
</ListTable>

{#if selection}<SelectionDialog {...selection} onclose={() => (selection = undefined)} />{/if}
