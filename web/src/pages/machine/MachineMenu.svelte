<script lang="ts">
  import type { Machine } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { machines } from '../../state/machines';
  import { router } from '../../state/router.svelte';
  import Icon from '../../ui/Icon.svelte';
  import Menu, { type MenuItem } from '../../ui/Menu.svelte';
  import { newSandbox } from '../sandbox/new-sandbox.svelte';
  import { openPalette } from '../search/palette.svelte';

  const MAX_OTHER_MACHINES = 8;

  let { machine }: { machine: Machine } = $props();
  const others: Machine[] = $derived((machines.items ?? []).filter(({ id }) => id !== machine.id));
  const groups: MenuItem[][] = $derived([
    others
      .slice(-MAX_OTHER_MACHINES)
      .toReversed()
      .map(({ id, name }) => ({ text: name, run: () => router.go(`machines/${id}`) })),
    [
      ...(account.can('machine.create') ? [{ text: 'New sandbox', run: newSandbox }] : []),
      { text: 'Find anything', keys: 'Ctrl+Shift+Space', run: openPalette },
      { text: 'All machines', run: () => router.go('') },
    ],
  ]);
</script>

<Menu label="Machine {machine.name}" {groups}>
  <strong class="clip wide-only">{machine.name}</strong><Icon name="down" size={12} />
</Menu>

<style>
  strong {
    max-width: min(200px, 20vw);
    color: var(--text);
  }
</style>
