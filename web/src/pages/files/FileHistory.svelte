<!-- @component What was done to a machine's files through Berth, from its timeline. -->
<script lang="ts">
  import { api } from '../../api';
  import { followPages } from '../../state/loaded.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import EventTable from '../audit/EventTable.svelte';

  let { machineId, onclose }: { machineId: string; onclose: () => void } = $props();
  const history = followPages(
    (page) => api.machineEvents(machineId, { type: 'file.*', limit: 50, ...page }),
    ['file.'],
  );
</script>

<Dialog title="History of files" wide {onclose}>
  <EventTable
    list={history}
    emptyText="Uploads, downloads and changes show here. What programs in the machine do does not."
  />
</Dialog>
