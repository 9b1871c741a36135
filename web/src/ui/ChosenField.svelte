<!-- @component Any number of things, by id, below the control that adds one. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import Button from './Button.svelte';
  import Field from './Field.svelte';

  interface Props {
    label: string;
    ids: string[];
    nameOf: (id: string) => string;
    children: Snippet;
  }

  let { label, ids = $bindable(), nameOf, children }: Props = $props();
</script>

<div>
  <Field {label} {children} />
  {#each ids as id (id)}
    <p class="row">
      <span class="clip spacer">{nameOf(id)}</span>
      <Button
        look="quiet"
        small
        icon="close"
        label="Remove {nameOf(id)}"
        onclick={() => (ids = ids.filter((other) => other !== id))}
      />
    </p>
  {/each}
</div>

<style>
  p {
    padding: var(--space-1) var(--space-1) 0 var(--space-3);
  }
</style>
