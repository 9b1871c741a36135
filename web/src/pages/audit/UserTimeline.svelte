<script lang="ts">
  import { api } from '../../api';
  import { followPages } from '../../state/loaded.svelte';
  import EventTable from './EventTable.svelte';

  let { id }: { id: string } = $props();
  const timeline = followPages((page) => api.userEvents(id, { limit: 25, ...page }));
</script>

<EventTable list={timeline} />
