<!-- @component Parameters or a schema's fields. Inner ones are drawn when opened, because a schema may hold itself. -->
<script lang="ts">
  import Badge from '../../ui/Badge.svelte';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import { formatCount } from '../../ui/format';
  import FieldList from './FieldList.svelte';
  import type { Schemas } from './openapi';
  import { fieldsOf, resolve, typeText, type Field } from './schemas';

  let { fields, schemas }: { fields: Field[]; schemas: Schemas } = $props();
  const opened: boolean[] = $state([]);
</script>

<ul>
  {#each fields as field, index (field.name)}
    {@const schema = resolve(field.schema, schemas)}
    {@const inner = fieldsOf(schema, schemas)}
    {@const description = field.description ?? schema.description}
    <li class="note">
      <p>
        <code><strong>{field.name}</strong></code>
        <span class="muted small">{typeText(schema, schemas)}</span>
        {#if field.isRequired}<Badge tone="accent" text="required" />{/if}
      </p>
      {#if description}<p class="muted"><CodeSpans text={description} /></p>{/if}
      {#if inner.length}
        <details bind:open={opened[index]}>
          <summary class="link small">{formatCount(inner.length, 'field')}</summary>
          {#if opened[index]}<FieldList fields={inner} {schemas} />{/if}
        </details>
      {/if}
    </li>
  {/each}
</ul>

<style>
  ul {
    padding: 0;
    list-style: none;
  }

  li {
    padding-block: 6px;
    border-top: var(--border);
  }

  details > :global(ul) {
    margin: var(--space-1) 0 0 var(--space-4);
  }
</style>
