<!-- @component All that a version says, with what it inherits and overrides marked. -->
<script lang="ts">
  import { templates } from '../../../api/templates';
  import { followTemplateNames } from '../../../state/lists';
  import { follow } from '../../../state/loaded.svelte';
  import Loading from '../../../ui/Loading.svelte';
  import RecipeFacts from './RecipeFacts.svelte';

  let { id, version }: { id: string; version: string } = $props();
  const loaded = follow(() => templates.version(id, version), ['template.updated']);
  const [nameOf, entryNameOf] = [followTemplateNames(), followTemplateNames({ kind: 'catalog' })];
</script>

{#if loaded.value && !loaded.error}
  {@const { recipe, resolved, overrides } = loaded.value}
  {#if recipe.parent}
    <p>Inherits from <a class="link" href="templates/{recipe.parent}">{entryNameOf(nameOf(recipe.parent))}</a>.</p>
  {/if}
  <RecipeFacts {recipe} {resolved} {overrides} />
{:else}
  <Loading error={loaded.error} retry={() => loaded.reload()} />
{/if}
