<script lang="ts">
  import type { Snippet } from 'svelte';
  import type { Template } from '../../api/templates';
  import type { Rows } from '../../state/loaded.svelte';
  import { formatName, formatParts } from '../../ui/format';
  import Loading from '../../ui/Loading.svelte';
  import MoreButton from '../../ui/MoreButton.svelte';
  import { KINDS, statisticsOf } from './names';
  import StartButton from './StartButton.svelte';
  import TemplateBadges from './TemplateBadges.svelte';
  import TemplateIcon from './TemplateIcon.svelte';

  let { list, empty }: { list: Rows<Template>; empty: Snippet } = $props();
</script>

{#if !list.rows}
  <div class="card"><Loading error={list.error} retry={() => list.reload()} /></div>
{:else if list.rows.length === 0}
  <div class="card">{@render empty()}</div>
{:else}
  <div class="cards">
    {#each list.rows as template (template.id)}
      <article class="card padded" aria-label={template.title}>
        <header class="row">
          <TemplateIcon {template} />
          <div class="spacer clip">
            <h2 class="clip"><a href="templates/{template.id}">{template.title}</a></h2>
            <p class="muted small clip">{formatParts([formatName(template.category), KINDS[template.kind]])}</p>
          </div>
          <TemplateBadges {template} />
        </header>
        <p class="description muted note">{template.description}</p>
        {#if template.tags.length}<p class="muted small clip">{template.tags.map((tag) => `#${tag}`).join(' ')}</p>{/if}
        <footer class="row">
          <span class="muted small spacer">{statisticsOf(template)}</span>
          <span class="above"><StartButton {template} /></span>
        </footer>
      </article>
    {/each}
  </div>
  <MoreButton {list} />
{/if}

<style>
  .cards {
    display: grid;
    grid-template-columns: repeat(auto-fill, minmax(min(290px, 100%), 1fr));
    gap: var(--space-3);
  }

  article {
    position: relative;
    display: flex;
    flex-direction: column;
    gap: var(--space-2);

    &:hover {
      border-color: var(--line-strong);
    }
  }

  /* The whole card leads to the template's page. */
  a::after {
    content: '';
    position: absolute;
    inset: 0;
  }

  .above {
    position: relative;
  }

  .description {
    display: -webkit-box;
    overflow: hidden;
    -webkit-box-orient: vertical;
    -webkit-line-clamp: 2;
    line-clamp: 2;
  }

  footer {
    margin-top: auto;
  }
</style>
