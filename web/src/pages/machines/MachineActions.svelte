<!-- @component The end of a machine's row. -->
<script lang="ts">
  import type { Machine } from '../../api/types';
  import { followAllowance } from '../../state/allowance.svelte';
  import Menu, { type MenuItem } from '../../ui/Menu.svelte';
  import FavouriteButton from '../preferences/FavouriteButton.svelte';
  import { actionsOn } from '../sandbox/actions.svelte';
  import ChangeButton from '../sandbox/ChangeButton.svelte';

  let { machine }: { machine: Machine } = $props();
  const allowed = followAllowance(() => machine);
  const groups: MenuItem[][] = $derived(actionsOn(machine, allowed));
</script>

{#if allowed.can('machine.operate')}
  {#if machine.state === 'paused'}
    <ChangeButton class="wide-only" small {machine} change="resume" />
  {:else if machine.state === 'stopped' || machine.state === 'failed'}
    <ChangeButton class="wide-only" small {machine} change="start" />
  {/if}
{/if}
<FavouriteButton item={machine} />
{#if groups.flat().length}<Menu label="Actions on {machine.name}" icon="more" {groups} />{/if}
