import { tick } from 'svelte';
import { isPassing, messageOf } from '../../api/http';
import type { Machine } from '../../api/types';
import { createSandbox, openSandbox } from '../../state/machines';
import { withPreferences } from '../../state/preference-sync.svelte';
import { preferences, remember } from '../../state/preferences.svelte';
import { profiles } from '../../state/profiles';
import { router } from '../../state/router.svelte';

/** Whether `MachineDialogs` shows the options of a new sandbox. */
export const creation: { isAsking: boolean } = $state({ isAsking: false });

async function createPreferred(): Promise<Machine> {
  const { default_template: template, default_cpu: cpu, default_memory: memory } = preferences;
  const preferred = Object.entries({ template, cpu, memory }).filter(([, value]) => value !== null);
  try {
    const machine = await createSandbox(Object.fromEntries(preferred));
    remember('recent_machines', machine.id);
    return machine;
  } catch (cause) {
    if (!preferred.length || isPassing(cause)) throw cause;
    throw new Error(`${messageOf(cause)} Your preferences chose the template and the size.`, { cause });
  }
}

/** What “New sandbox” does: it opens one at once, unless a profile must be chosen. */
export function newSandbox(): void {
  creation.isAsking = Boolean(profiles.value?.is_required);
  if (creation.isAsking) return;
  const machine = withPreferences(createPreferred);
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
