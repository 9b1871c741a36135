<!-- @component For administrators: where the catalog comes from, and what members want to make public. -->
<script lang="ts">
  import { templates, type Template } from '../../../api/templates';
  import { followPages } from '../../../state/loaded.svelte';
  import Empty from '../../../ui/Empty.svelte';
  import { formatParts } from '../../../ui/format';
  import ListTable from '../../../ui/ListTable.svelte';
  import Page from '../../../ui/Page.svelte';
  import Part from '../../../ui/Part.svelte';
  import ApprovalButtons from './ApprovalButtons.svelte';
  import Sources from './Sources.svelte';

  const waiting = followPages((page) => templates.list({ awaits_approval: true, ...page }), ['template.']);
</script>

<Page title="Catalog" text="The templates and plugins that the whole organization is offered.">
  <Sources />
  <Part
    title="Awaiting approval"
    text="Members’ templates that are to be public. Their set-up runs in others’ sandboxes."
  >
    <ListTable list={waiting}>
      {#snippet headings()}<th>Template</th>{/snippet}
      {#snippet cells({ id, title, owner_name, description }: Template)}
        <td class="main note">
          <a class="link" href="templates/{id}"><strong>{title}</strong></a>
          <p class="muted small">{formatParts([owner_name, description])}</p>
        </td>
      {/snippet}
      {#snippet actions(template: Template)}<ApprovalButtons {template} small />{/snippet}
      {#snippet empty()}
        <Empty icon="shield" title="Nothing waits" text="A template shows here when its owner makes it public." />
      {/snippet}
    </ListTable>
  </Part>
</Page>
