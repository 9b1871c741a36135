<script lang="ts" module>
  export const starsOf = (rating: number): string => '★'.repeat(rating).padEnd(5, '☆');
</script>

<script lang="ts">
  import { untrack } from 'svelte';
  import { catalog, type Review, type ReviewedPath } from '../../../api/templates';
  import Field from '../../../ui/Field.svelte';
  import FormDialog from '../../../ui/FormDialog.svelte';

  let { path, review, onclose }: { path: ReviewedPath; review?: Review; onclose: () => void } = $props();
  let rating: number = $state(untrack(() => review?.rating ?? 5));
  let text: string = $state(untrack(() => review?.text ?? ''));

  async function save(): Promise<void> {
    await catalog.review(path, { rating, text: text.trim() });
  }
</script>

<FormDialog title="Your review" verb="Save" action={save} {onclose}>
  <Field label="Rating">
    <select bind:value={rating}>
      {#each [5, 4, 3, 2, 1] as value (value)}<option {value}>{starsOf(value)} {value} of 5</option>{/each}
    </select>
  </Field>
  <Field label="Text" hint="Optional. It replaces any earlier review of yours.">
    <textarea rows="5" maxlength="2000" bind:value={text}></textarea>
  </Field>
</FormDialog>
