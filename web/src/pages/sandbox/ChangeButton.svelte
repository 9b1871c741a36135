<script lang="ts">
  import type { ComponentProps } from 'svelte';
  import type { Change, Machine } from '../../api/types';
  import Button from '../../ui/Button.svelte';
  import { activity, CHANGES, changeState } from './actions.svelte';

  let { machine, change, ...rest }: ComponentProps<typeof Button> & { machine: Machine; change: Change } = $props();
</script>

<Button busy={activity.changes[machine.id] === change} onclick={() => changeState(machine, change)} {...rest}>
  {CHANGES[change].verb}
</Button>
