<script lang="ts">
  import { api } from '../../api';
  import type { Machine } from '../../api/types';
  import DecisionDialog from './DecisionDialog.svelte';

  let { machine }: { machine: Machine } = $props();
  const id: string = $derived(machine.id);
  let isOpen: boolean = $state(false);
</script>

<p><button class="link" onclick={() => (isOpen = true)}>Why here?</button></p>
{#if isOpen}
  <DecisionDialog
    title="Why {machine.name} is on its node"
    load={() => api.placement(id)}
    onclose={() => (isOpen = false)}
  />
{/if}
