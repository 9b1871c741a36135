<script lang="ts">
  import { withQuery } from '../../api/http';
  import type { Template } from '../../api/templates';
  import { formatName, formatParts } from '../../ui/format';
  import Part from '../../ui/Part.svelte';
  import Time from '../../ui/Time.svelte';
  import { KINDS, statisticsOf } from './names';
  import VersionFacts from './recipe/VersionFacts.svelte';
  import TemplateBadges from './TemplateBadges.svelte';
  import TemplateIcon from './TemplateIcon.svelte';

  let { template }: { template: Template } = $props();
  const view: string = $derived(template.kind === 'catalog' ? 'catalog' : 'launcher');
</script>

<div class="card padded stack">
  <div class="row">
    <TemplateIcon {template} />
    <div class="spacer note">
      <p><strong>{template.name}</strong> <TemplateBadges {template} /></p>
      <p class="muted small">
        {formatParts([KINDS[template.kind], template.owner_name, formatName(template.visibility)])} · changed
        <Time at={template.updated_at} />
      </p>
      <p class="muted small narrow-only">{statisticsOf(template)}</p>
    </div>
  </div>
  {#if template.description}<p class="prose">{template.description}</p>{/if}
  {#if template.category || template.tags.length}<p class="row wrap">
      {#if template.category}
        <a class="link" href={withQuery('templates', { view, category: template.category })}>
          {formatName(template.category)}
        </a>{/if}
      {#each new Set(template.tags) as tag (tag)}
        <a class="link" href={withQuery('templates', { view, tag })}>#{tag}</a>
      {/each}
    </p>{/if}
</div>
<Part title="Version {template.default_version}" text="The default, which new sandboxes get.">
  <div class="card padded stack"><VersionFacts id={template.id} version={template.default_version} /></div>
</Part>
