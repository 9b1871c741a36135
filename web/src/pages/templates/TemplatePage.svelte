<script lang="ts">
  import { templates, type Template } from '../../api/templates';
  import { account } from '../../state/account.svelte';
  import { follow } from '../../state/loaded.svelte';
  import { router } from '../../state/router.svelte';
  import Loading from '../../ui/Loading.svelte';
  import Menu from '../../ui/Menu.svelte';
  import Page from '../../ui/Page.svelte';
  import Views, { viewIn } from '../../ui/Views.svelte';
  import FavouriteButton from '../preferences/FavouriteButton.svelte';
  import { actionsOn } from './actions.svelte';
  import Reviews from './catalog/Reviews.svelte';
  import { canEdit, statisticsOf, TEMPLATE_TOPICS } from './names';
  import Overview from './Overview.svelte';
  import Pool from './pool/Pool.svelte';
  import Sharing from './Sharing.svelte';
  import StartButton from './StartButton.svelte';
  import TemplateDialogs from './TemplateDialogs.svelte';
  import Tests from './Tests.svelte';
  import Versions from './Versions.svelte';

  let { id }: { id: string } = $props();
  const loaded = follow(() => templates.get(id), TEMPLATE_TOPICS);
  const template: Template | undefined = $derived(loaded.error ? undefined : loaded.value);
  const views: Record<string, string> = $derived({
    overview: 'Overview',
    versions: 'Versions',
    tests: 'Tests',
    ...(template && canEdit(template) && { sharing: 'Sharing' }),
    ...(template?.kind !== 'catalog' && account.can('template.manage') && { pool: 'Warm pool' }),
  });
  const view: string = $derived(viewIn(views));
</script>

{#if template}
  <Page title={template.title} text={statisticsOf(template)}>
    {#snippet actions()}
      <StartButton {template} look="primary" />
      <FavouriteButton item={template} />
      <Menu label="Template actions" icon="more" groups={actionsOn(template, () => router.redirect('templates'))} />
    {/snippet}
    <Views {views} />
    {#if view === 'versions'}
      <Versions {template} />
    {:else if view === 'tests'}
      <Tests {template} />
    {:else if view === 'sharing'}
      <Sharing {template} />
    {:else if view === 'pool'}
      <Pool {id} />
    {:else}
      <Overview {template} />
      <Reviews path={`templates/${id}`} moderatedWith="template.manage" />
    {/if}
  </Page>
  <TemplateDialogs />
{:else}
  <Loading error={loaded.error} retry={() => loaded.reload()} />
{/if}
