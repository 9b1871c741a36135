<script lang="ts">
  import type { Person } from '../../../api/types';

  const MAX_NAMED = 2;

  let { people }: { people: Person[] } = $props();
  const who: string = $derived(
    people.length > MAX_NAMED ? `${people.length} people` : people.map(({ name }) => name).join(' and '),
  );
</script>

<span><bdi>{who}</bdi> {people.length === 1 ? 'is' : 'are'} typing</span>

<style>
  span {
    color: var(--accent);
  }
</style>
