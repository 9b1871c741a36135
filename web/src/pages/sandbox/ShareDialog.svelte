<script lang="ts">
  import type { Level, Machine } from '../../api/types';
  import GrantsDialog from '../access/GrantsDialog.svelte';

  const LEVELS: Record<Level, string> = {
    view: 'Sees the machine and watches its terminals.',
    use: 'Also types, runs commands, moves files, and starts and stops it. This reaches its secrets and volumes.',
    manage: 'Also changes, shares and deletes it.',
  };

  let { machine, onclose }: { machine: Machine; onclose: () => void } = $props();
</script>

<GrantsDialog
  title="Share {machine.name}"
  path={`machines/${machine.id}/grants`}
  levels={LEVELS}
  offers={({ id }) => id !== (machine.group_id ?? machine.owner_id)}
  nobody="It is shared with nobody. Only its owner and administrators can reach it."
  {onclose}
/>
