<script lang="ts">
  import { catalog, type Review, type ReviewedPath } from '../../../api/templates';
  import { account } from '../../../state/account.svelte';
  import { followPages } from '../../../state/loaded.svelte';
  import Button from '../../../ui/Button.svelte';
  import DeleteButton from '../../../ui/DeleteButton.svelte';
  import ListTable from '../../../ui/ListTable.svelte';
  import Part from '../../../ui/Part.svelte';
  import TimeCell from '../../../ui/TimeCell.svelte';
  import ReviewDialog, { starsOf } from './ReviewDialog.svelte';

  /** Those who hold `moderatedWith` can delete anyone's. */
  let { path, moderatedWith }: { path: ReviewedPath; moderatedWith: string } = $props();
  const reviews = followPages(
    async (page) => {
      const { items, next_cursor } = await catalog.reviews(path, page);
      return { items: items.map((review) => ({ ...review, id: review.user_id })), next_cursor };
    },
    ['template.updated', 'plugin_entry.'],
  );
  const own: Review | undefined = $derived(reviews.rows?.find(({ user_id }) => user_id === account.user?.id));
  let isWriting: boolean = $state(false);
</script>

<Part title="Reviews">
  {#snippet actions()}
    <Button icon="pen" onclick={() => (isWriting = true)}>{own ? 'Change your review' : 'Write a review'}</Button>
  {/snippet}
  <ListTable list={reviews}>
    {#snippet headings()}<th>Review</th><th class="wide-only">Written</th>{/snippet}
    {#snippet cells({ user_name, rating, text, created_at }: Review)}
      <td class="main note">
        <span class="warning" role="img" aria-label="{rating} of 5">{starsOf(rating)}</span>
        <strong>{user_name}</strong>
        <p class="prose">{text}</p>
      </td>
      <TimeCell at={created_at} />
    {/snippet}
    {#snippet actions({ user_id, user_name }: Review)}
      {#if user_id === own?.user_id || account.can(moderatedWith)}
        <DeleteButton
          name="the review by {user_name}"
          text="Its rating no longer counts."
          action={() => catalog.deleteReview(path, user_id)}
        />
      {/if}
    {/snippet}
    {#snippet empty()}<p class="muted padded">None yet. Tell your colleagues how it works for you.</p>{/snippet}
  </ListTable>
</Part>

{#if isWriting}<ReviewDialog {path} review={own} onclose={() => (isWriting = false)} />{/if}
