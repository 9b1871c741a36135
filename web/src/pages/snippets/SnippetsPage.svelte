<script lang="ts">
  import { api } from '../../api';
  import type { Snippet } from '../../api/types';
  import { followPages } from '../../state/loaded.svelte';
  import Button from '../../ui/Button.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Empty from '../../ui/Empty.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Page from '../../ui/Page.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';
  import SnippetDialog from './SnippetDialog.svelte';
  import SnippetSummary from './SnippetSummary.svelte';

  const snippets = followPages(api.snippets, ['snippet.']);
  let editing: { snippet?: Snippet } | undefined = $state.raw();
</script>

<Page title="Snippets" text="Commands that you run often, from a terminal’s toolbar or the command line.">
  {#snippet actions()}<Button look="primary" icon="plus" onclick={() => (editing = {})}>New snippet</Button>{/snippet}

  <ListTable list={snippets}>
    {#snippet headings()}<th>Snippet</th><th class="wide-only">Changed</th>{/snippet}
    {#snippet cells(snippet: Snippet)}
      <td class="main"><SnippetSummary {snippet} /></td>
      <TimeCell at={snippet.updated_at} />
    {/snippet}
    {#snippet actions(snippet: Snippet)}
      {#if snippet.can_change}
        <Button small label="Edit {snippet.name}" onclick={() => (editing = { snippet })}>Edit</Button>
        <DeleteButton name={snippet.name} text="This cannot be undone." action={() => api.deleteSnippet(snippet.id)} />
      {/if}
    {/snippet}
    {#snippet empty()}
      <Empty
        icon="braces"
        title="No snippets yet"
        text="Save a command with parameters, or several steps that run one after the other."
      />
    {/snippet}
  </ListTable>
</Page>

{#if editing}<SnippetDialog snippet={editing.snippet} onclose={() => (editing = undefined)} />{/if}
