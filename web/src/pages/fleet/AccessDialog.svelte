<script lang="ts">
  import type { Machine } from '../../api/types';
  import Dialog from '../../ui/Dialog.svelte';
  import HostRules from './HostRules.svelte';

  let { machine, onclose }: { machine: Machine; onclose: () => void } = $props();
</script>

<Dialog title="Access to {machine.name}" wide {onclose}><HostRules host={machine} /></Dialog>
