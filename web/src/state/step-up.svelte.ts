import { api } from '../api';
import { hooks } from '../api/http';
import { account } from './account.svelte';

/** The one request for a second factor, which every call that needs it waits for. `StepUpDialog` shows it. */
class StepUp {
  finish: ((isShown: boolean) => void) | undefined = $state.raw();
  #answer?: Promise<boolean>;

  /** Says whether the user has shown a factor. */
  ask(): Promise<boolean> {
    return (this.#answer ??= this.#ask().finally(() => (this.#answer = this.finish = undefined)));
  }

  async #ask(): Promise<boolean> {
    await account.refresh();
    // What the organization asks for has a page of its own.
    if (!account.user || account.isBarred) return false;
    return new Promise((resolve) => (this.finish = resolve));
  }
}

export const stepUp = new StepUp();
hooks.secondFactor = () => stepUp.ask();

/** Asks for the second factor if this machine wants it now. */
export async function hasShownFactorFor(machineId: string): Promise<boolean> {
  return !(await api.allowance(machineId)).needs_second_factor || stepUp.ask();
}
