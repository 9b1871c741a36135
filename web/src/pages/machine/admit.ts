import type { Machine } from '../../api/types';
import { hasShownFactorFor } from '../../state/step-up.svelte';

/** A refused socket cannot say that the machine wants a second factor, so that is asked before each one opens. */
export async function refusalToAttach(machine: Machine | undefined): Promise<string | undefined> {
  if (!machine?.require_second_factor) return undefined;
  // If asking fails, the socket meets the same trouble and tries again.
  return (await hasShownFactorFor(machine.id).catch(() => true)) ? undefined : 'This machine needs your second factor.';
}
