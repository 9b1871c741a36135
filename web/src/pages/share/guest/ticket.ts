// What a tab remembers of the share that it joins, so that a reload neither knocks again nor counts as a use.

import { api } from '../../../api';
import type { Share } from '../../../api/types';
import { account } from '../../../state/account.svelte';
import { router } from '../../../state/router.svelte';
import { readStored, writeStored } from '../../../state/storage';
import { showError } from '../../../ui/toasts.svelte';

export interface Ticket {
  code: string;
  /** Undefined until the code has been used. */
  pass?: string;
  /** Who was logged in then. */
  userId?: string;
}

/** The ticket for this code or, without one, the tab's last. */
export function readTicket(wanted: string): Ticket {
  const { code, pass, userId } = readStored('share', 'sessionStorage');
  if (typeof code !== 'string' || (wanted && wanted !== code)) return { code: wanted };
  return typeof pass === 'string' && userId === account.user?.id ? { code, pass, userId: account.user?.id } : { code };
}

export function keepTicket(ticket: Ticket): void {
  writeStored('share', ticket, 'sessionStorage');
}

export async function join(code: string, name?: string): Promise<Ticket> {
  const { pass } = await api.joinShare(code, name);
  return { code, pass, userId: account.user?.id };
}

/** Goes straight into a share that is for the user. */
export async function openShare({ code }: Share): Promise<void> {
  try {
    if (code && !readTicket(code).pass) keepTicket(await join(code));
    router.go(`join#${code}`);
  } catch (error) {
    showError(error);
  }
}
