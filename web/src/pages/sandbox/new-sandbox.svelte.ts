import { tick } from 'svelte';
import { createSandbox, openSandbox } from '../../state/machines';
import { profiles } from '../../state/profiles';
import { router } from '../../state/router.svelte';

/** Whether `MachineDialogs` shows the options of a new sandbox. */
export const creation: { isAsking: boolean } = $state({ isAsking: false });

/** What “New sandbox” does: it opens one at once, unless a profile must be chosen. */
export function newSandbox(): void {
  creation.isAsking = Boolean(profiles.value?.is_required);
  if (creation.isAsking) return;
  const machine = createSandbox({});
  openSandbox(machine);
  const { visit } = router;
  // The click may have come before this browser knew of the rule.
  machine.catch(async () => {
    await profiles.restart();
    if (!profiles.value?.is_required || router.visit !== visit) return;
    router.redirect('');
    await tick();
    creation.isAsking = true;
  });
}
