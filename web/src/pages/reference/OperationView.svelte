<script lang="ts">
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import CopyBlock from '../../ui/CopyBlock.svelte';
  import { formatParts } from '../../ui/format';
  import { curlOf } from './curl';
  import FieldList from './FieldList.svelte';
  import { needsToken, type Body, type Operation, type Schemas } from './openapi';
  import { fieldsOf, typeText, type Field } from './schemas';

  let { operation, schemas }: { operation: Operation; schemas: Schemas } = $props();
  const { default: problem, ...replies } = $derived(operation.responses);

  function parametersIn(place: string): Field[] {
    const parameters = operation.parameters?.filter((parameter) => parameter.in === place) ?? [];
    return parameters.map((parameter) => ({ ...parameter, isRequired: parameter.required }));
  }
</script>

{#snippet content({ content = {}, description }: Body)}
  {#each Object.entries(content) as [type, { schema = { } }] (type)}
    <p class="muted small">{formatParts([description, type, typeText(schema, schemas)])}</p>
    <FieldList fields={fieldsOf(schema, schemas)} {schemas} />
  {:else}
    <p class="muted small">{description || 'No body'}</p>
  {/each}
{/snippet}

<div class="stack padded">
  {#if operation.description}<p class="note"><CodeSpans text={operation.description} /></p>{/if}
  {#if !needsToken(operation)}<p class="muted">It needs no token.</p>{/if}
  {#if !replies[101]}<CopyBlock label="Example" text={curlOf(operation, schemas)} />{/if}
  {#each Object.entries({ path: 'Path', query: 'Query', header: 'Headers' }) as [place, title] (place)}
    {@const fields = parametersIn(place)}
    {#if fields.length}<section aria-label={title}>
        <h3>{title}</h3>
        <FieldList {fields} {schemas} />
      </section>{/if}
  {/each}
  {#if operation.requestBody}
    <section aria-label="Request">
      <h3>Request</h3>
      {@render content(operation.requestBody)}
    </section>
  {/if}
  {#each Object.entries(replies) as [status, reply] (status)}
    <section aria-label="Reply {status}">
      <h3>Reply {status}</h3>
      {@render content(reply)}
    </section>
  {/each}
  {#if problem}<details><summary>Errors</summary>{@render content(problem)}</details>{/if}
</div>

<style>
  section {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: 2px;
  }

  h3 {
    font-size: inherit;
    font-weight: 600;
  }
</style>
