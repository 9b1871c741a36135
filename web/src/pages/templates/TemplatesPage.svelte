<script lang="ts">
  import { withQuery, type Query } from '../../api/http';
  import { templates } from '../../api/templates';
  import { account } from '../../state/account.svelte';
  import { followTemplates } from '../../state/lists';
  import { followPages } from '../../state/loaded.svelte';
  import { router } from '../../state/router.svelte';
  import Button from '../../ui/Button.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatName } from '../../ui/format';
  import Page from '../../ui/Page.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import Views, { viewIn } from '../../ui/Views.svelte';
  import ImportDialog from './ImportDialog.svelte';
  import { KINDS, TEMPLATE_TOPICS } from './names';
  import RecipeDialog from './recipe/RecipeDialog.svelte';
  import TemplateCards from './TemplateCards.svelte';
  import TemplateDialogs from './TemplateDialogs.svelte';
  import TemplateTable from './TemplateTable.svelte';

  const VIEWS = { launcher: 'Launcher', catalog: 'Catalog', list: 'List' };
  const ORDERS = {
    '': 'Featured first',
    trending: 'Trending',
    popular: 'Popular',
    rating: 'Best rated',
    newest: 'Newest',
  };
  const SEARCH_DELAY_MS = 200;

  let dialog: 'new' | 'import' | undefined = $state();
  // The filters are in the address, so that Back leads from a template to the same list.
  const view: string = $derived(viewIn(VIEWS));
  const filters: Record<string, string> = $derived(
    Object.fromEntries(['q', 'category', 'tag', 'order', 'kind'].map((name) => [name, router.parameter(name)])),
  );
  let typed: string = $derived(filters.q ?? '');
  const kind: string | undefined = $derived(view === 'catalog' ? 'catalog' : filters.kind);
  const scope: Query = $derived({ kind, can_start: view === 'launcher' || undefined });
  const list = followPages((page) => templates.list({ ...filters, ...scope, limit: 60, ...page }), TEMPLATE_TOPICS);
  const unfiltered = followTemplates(() => scope);
  const categories: string[] = $derived(unfiltered.value?.flatMap(({ category }) => category || []) ?? []);
  const tags: string[] = $derived(unfiltered.value?.flatMap(({ tags }) => tags) ?? []);

  function filter(changes: Query): void {
    router.redirect(withQuery('templates', { view, ...filters, q: typed, ...changes }));
  }

  function optionsOf(none: string, names: string[], format = (name: string): string => name): Record<string, string> {
    return Object.fromEntries([['', none], ...names.toSorted().map((name) => [name, format(name)])]);
  }

  $effect(() => {
    if (typed === filters.q) return;
    const timer = setTimeout(() => filter({}), SEARCH_DELAY_MS);
    return () => clearTimeout(timer);
  });
</script>

{#snippet choice(name: string, options: Record<string, string>)}
  <select aria-label={formatName(name)} bind:value={() => filters[name], (value) => filter({ [name]: value })}>
    {#each Object.entries(options) as [value, text] (value)}<option {value}>{text}</option>{/each}
  </select>
{/snippet}

{#snippet empty()}
  {#if filters.q || filters.category || filters.tag}
    <Empty icon="search" title="No template matches" text="Try other words, or fewer filters.">
      <Button onclick={() => router.redirect(`templates?view=${view}`)}>Show all</Button>
    </Empty>
  {:else if kind === 'catalog'}
    <Empty icon="layers" title="The catalog is empty" text="An administrator fills it from Git or an HTTP index.">
      {#if account.can('template.manage')}<Button onclick={() => router.go('admin/catalog')}>Add a source</Button>{/if}
    </Empty>
  {:else}
    <Empty icon="layers" title="No templates here" text="Make one, or ask a colleague to share theirs." />
  {/if}
{/snippet}

<Page title="Templates" text="Environments that are defined once, and start in one click.">
  {#snippet actions()}
    {#if account.can('template.create')}
      <Button icon="upload" onclick={() => (dialog = 'import')}>Import</Button>
      <Button icon="plus" onclick={() => (dialog = 'new')}>New template</Button>
    {/if}
  {/snippet}

  <Views views={VIEWS} />
  <search class="row wrap">
    <TextInput type="search" aria-label="Search" placeholder="Search templates" bind:value={typed} />
    {#if view === 'list'}{@render choice('kind', { '': 'All but the catalog', ...KINDS })}{/if}
    {@render choice('category', optionsOf('All categories', categories, formatName))}
    {#if tags.length}{@render choice('tag', optionsOf('All tags', tags))}{/if}
    {@render choice('order', ORDERS)}
  </search>
  {#if view === 'list'}<TemplateTable {list} {empty} />{:else}<TemplateCards {list} {empty} />{/if}
</Page>

{#if dialog === 'new'}
  <RecipeDialog onclose={() => (dialog = undefined)} />
{:else if dialog === 'import'}
  <ImportDialog onclose={() => (dialog = undefined)} />
{/if}
<TemplateDialogs />

<style>
  search > :global(input) {
    flex: 20 1 280px;
  }

  select {
    flex: 1 1 150px;
  }
</style>
