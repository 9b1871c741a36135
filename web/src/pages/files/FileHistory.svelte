<!-- @component What was done to a machine's files through Berth, from its timeline. -->
<script lang="ts">
  import { api } from '../../api';
  import type { Page, ServerEvent } from '../../api/types';
  import { followPages, isAbout } from '../../state/loaded.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import EventTable from '../audit/EventTable.svelte';

  const TOPICS = ['file.'];
  const PAGE_ITEMS = 200;

  let { machineId, onclose }: { machineId: string; onclose: () => void } = $props();
  const history = followPages(async (page): Promise<Page<ServerEvent>> => {
    const { items, next_cursor } = await api.machineEvents(machineId, { limit: PAGE_ITEMS, ...page });
    return { items: items.filter((event) => isAbout(event, TOPICS)), next_cursor };
  }, TOPICS);
</script>

<Dialog title="History of files" wide {onclose}>
  <EventTable
    list={history}
    emptyText="Uploads, downloads and changes show here. What programs in the machine do does not."
  />
</Dialog>
